"""Making the faces of the parts small enough for the wires that pass them."""

from dataclasses import dataclass, replace

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields.sampling import Sampler
from ..incident.emitter import Emitter
from ..mesh.lineage import lineage_of, with_lineage
from ..mesh.topology.tetmesh import point_text
from ..meshing import remesh
from ..meshing.grading import SizeField, joined
from ..meshing.marking import set_flags
from ..model.incidence.interface import CLEARANCE, Interface
from ..model.model import Model
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import polynomials as poly
from ..problems.refining import Refine
from .state import MeshState

SIZE = 0.6 / CLEARANCE
"""Of its distance from the wires: what Netgen is asked for, as some of its edges get longer."""
SAMPLES = 12
"""Along each side of a face that is too large."""
REMESHINGS = 3
FEW = 0.05
"""Of the faces. If no more are too large, bisecting them is cheaper."""
MOST_FACES = 100_000


@dataclass(frozen=True)
class Clearance:
    emitter: Emitter
    materials: Bools
    """Those of the parts."""

    def _faces(self, mesh: ngsolve.Mesh) -> tuple[Interface, Floats]:
        sampler = Sampler(mesh)
        nowhere = np.zeros(sampler.tets.cells.face_count, bool)
        interface = Interface(sampler, self.materials[sampler.tets.materials], nowhere)
        return interface, interface.Distances(self.emitter)

    def Lacks(self, mesh: ngsolve.Mesh) -> bool:
        interface, distances = self._faces(mesh)
        return bool(interface.TooCoarse(distances).any())

    def _sizes(self, interface: Interface, distances: Floats) -> SizeField:
        lattice = poly.lattice(SAMPLES)
        is_near = SIZE * distances < interface.diameters
        points = interface.Points(lattice[lattice[:, 3] == 0, :3])[is_near]
        sizes = SIZE * self.emitter.Distances(points.reshape(-1, 3)).reshape(points.shape[:2])
        diameters = interface.diameters[is_near, None]
        counts = np.median((diameters / sizes) ** 2, axis=1)
        if counts.sum() > MOST_FACES:
            raise CurlEstError(
                f"A filament or an applied source keeps so close to a part, as at "
                f"{point_text(points[counts.argmax(), 0])} m, that its surface would need some "
                f"{counts.sum():.0e} faces. Leave more air, or draw it as a Winding or a Coil."
            )
        sizes = np.maximum(sizes, diameters / SAMPLES)  # the next round sees what lies between
        is_kept = sizes < diameters
        return SizeField(points[is_kept], sizes[is_kept])

    def Remeshed(self, state: MeshState, most_elements: float) -> MeshState:
        """For a first mesh. All later ones from Netgen keep its sizes."""
        mesh = state.mesh
        for _ in range(REMESHINGS):
            interface, distances = self._faces(mesh)
            if np.mean(distances < CLEARANCE * interface.diameters) < FEW:
                break
            sizes = self._sizes(interface, distances)
            try:
                finer = remesh(mesh, sizes)
            except CurlEstError:
                break
            if finer.ne > most_elements:
                break
            mesh = finer
            lineage = lineage_of(mesh)
            kept = joined([SizeField(lineage.recipe.points, lineage.recipe.sizes), sizes])
            recipe = lineage.recipe._replace(points=kept.points, sizes=kept.sizes)
            with_lineage(mesh, lineage._replace(recipe=recipe))
        return replace(state, mesh=mesh)

    def Bisected(self, state: MeshState, most_elements: float) -> MeshState:
        """In place."""
        while state.mesh.ne < most_elements:
            interface, distances = self._faces(state.mesh)
            marked = interface.TooCoarse(distances)
            if not marked.any():
                break
            self._sizes(interface, distances)  # it refuses what would never end
            set_flags(state.mesh, marked)
            Refine(state.mesh)
            state = replace(state, is_bisected=True)
        return state


def clearance_of(model: Model) -> Clearance | None:
    """None if there are no such wires."""
    if model.incident is None:
        return None
    sampler = Sampler(model.mesh)
    shape = model.boundary.OpenShape(sampler)
    assert shape is not None
    return Clearance(model.incident.emitter, model.PartMaterials(sampler, model.OuterMu(shape)))
