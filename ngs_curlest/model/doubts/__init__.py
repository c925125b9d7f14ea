"""Models that can be solved, but are probably not what was meant."""

from ...mesh.drawn import is_faceted
from ...mesh.topology.tetmesh import TetMesh
from ..model import Model
from .periodic import periodic_doubts
from .symmetry import symmetry_doubts
from .units import unit_doubts

FACETED = (
    "A curved part is meshed with straight elements, which can move results by a few percent. "
    "Call mesh.Curve(3), or use MeshParts. estimate.model_error tells how much it matters."
)


def doubts_about_mesh(model: Model, tets: TetMesh) -> list[str]:
    doubts = [tets.contact] if tets.contact else []
    return [*doubts, FACETED] if is_faceted(model.mesh, model.boundary.open) else doubts


def doubts_about_data(model: Model) -> list[str]:
    sampler = model.NewSampler()
    doubts = unit_doubts(model.material, sampler) + symmetry_doubts(model, sampler)
    return doubts + periodic_doubts(model, sampler)
