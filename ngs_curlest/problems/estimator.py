"""The estimator for a magnetic field H_h."""

from collections.abc import Sequence
from dataclasses import replace

import ngsolve

from ..certify.certificate import Certificate
from ..certify.wall import has_trace
from ..errors import CurlEstError, warn
from ..fields import freshness
from ..fields.export import as_array
from ..fields.periodic_spaces import signs_of
from ..fields.sampling import Sampler
from ..fields.spaces import degree_of_space, dirichlet_surface, require_nedelec
from ..mesh.topology.regions import Exterior, RegionLike
from ..model.arguments import is_one
from ..model.boundary import read_boundary
from ..model.doubts import doubts_about_data
from ..model.material import Material
from ..model.model import Discretisation, Model
from ..model.periodic import read_signs
from ..numerics.arguments import one_of
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..reconstruct.equilibration import ENGINES
from ..reconstruct.reconstruction import Reconstruction
from .assessment import Assessment
from .binding import Binding
from .currents import read_source
from .estimate import Estimate
from .pickling import LivesOnMesh
from .solved import SolvedField

# A solved field misses Galerkin orthogonality by far less than this share of η.
UNSOLVED_DEFECT = 1e-3
ROUND_OFF_DEFECT = 1e-9

_HAS_TRACE = (
    "H×n on the Dirichlet boundary is not zero, or not that of the applied field. That counts as "
    'an error of H. If you have prescribed it, pass trace="data".'
)
_FORGOTTEN_BOUNDARY = (
    "H was solved in free space, and this estimate is for a closed box. Pass the same "
    "open_boundary, or use problem.Estimator()."
)
_FORGOTTEN_MU = (
    "H was solved with another mu than 1, so this estimate is for another problem. "
    "Pass the same mu, or use problem.Estimator()."
)


def checked_engine(engine: object, mesh: ngsolve.Mesh) -> str:
    """The argument, if that engine works on this mesh."""
    if engine == "patchwise":
        ranks_of(mesh).RequireSerial('engine="patchwise"')
    return one_of(engine, "engine", ENGINES)


class Estimator(LivesOnMesh):
    """Bounds ‖H − H_h‖_μ for a field from any solver.

    It goes on working after the mesh is refined and H solved again.

    Args:
        H: A real `HCurl` GridFunction, in A/m. Γ_T is the Dirichlet boundary of its space, which
            may be `Periodic`, with the phases 1 and −1.
        mu, remanence, applied_field, open_boundary, outer_medium: As for `Magnetostatics`.
        periodic: As there. By default, the signs with which H was solved, or those of its space.
        J: As there, but None means unknown, which leaves indicators and no guarantee.
        engine: "condensed", or "patchwise" for the same result by NGSolve's `PatchwiseSolve`.
        trace: "data" if H×n on Γ_T is prescribed as the field has it. Otherwise it is an "error".
    """

    def __init__(
        self,
        H: ngsolve.GridFunction,
        mu: object = 1.0,
        J: object = None,
        engine: str = "condensed",
        *,
        remanence: object = None,
        applied_field: object = None,
        open_boundary: RegionLike | Exterior | None = None,
        outer_medium: RegionLike | None = None,
        trace: str = "error",
        periodic: int | Sequence[int] | None = None,
    ) -> None:
        require_nedelec(H, "H")
        mesh = H.space.mesh
        solved = H.model if isinstance(H, SolvedField) else None
        if solved is not None and solved.incident is not None:
            raise CurlEstError(
                "H was solved with filaments or applied sources, and lacks their field in the air. "
                "Use problem.Estimator()."
            )
        if solved is not None and is_one(mu) and not solved.material.is_default:
            warn(_FORGOTTEN_MU)
        if solved is not None and solved.boundary.open and open_boundary is None:
            warn(_FORGOTTEN_BOUNDARY)
        with working_on(mesh) as ranks:
            self._H = H
            self._engine = checked_engine(engine, mesh)
            dirichlet = solved.boundary.dirichlet if solved else dirichlet_surface(H.space)
            signs = read_signs(mesh, periodic)
            signs = signs or (solved.boundary.periodic if solved else signs_of(H.space))
            boundary = read_boundary(
                mesh, dirichlet, applied_field, outer_medium, open_boundary, trace, signs
            )
            if solved is not None and J is None:
                boundary = replace(boundary, tunnels=solved.boundary.tunnels)
            material = Material(mesh, mu, remanence)
            source, holders = (None, []) if J is None else read_source(mesh, J)
            self._binding = Binding(Model(mesh, material, source, boundary), holders)
            model = self._binding.Bind()
            if model.source is not None:
                model.source.RequireFinite(Sampler(mesh))
            model.RequireOpenAir()
            self._binding.Doubt(doubts_about_data(model), told=solved.doubts if solved else ())
            self._last_nonzero_level = mesh.levels if ranks.Anywhere(as_array(H.vec)) else None

    def Estimate(self) -> Estimate:
        """Return the `Estimate` for the mesh and the field as they are now."""
        H = self._H
        mesh = self._binding.model.mesh
        with working_on(mesh):
            if isinstance(H, SolvedField):
                H.RequireSolved()
            freshness.require_current(H, "H")
            discretisation = Discretisation(self._binding.Bind(), degree_of_space(H.space))
            certificate = Certificate(Reconstruction(discretisation.Read(H), self._engine))
            if not isinstance(H, SolvedField) and self._was_only_refined(certificate):
                raise freshness.not_solved_again("H")
            if has_trace(certificate.reconstruction):
                warn(_HAS_TRACE)
            if certificate.reconstruction.norm:
                self._last_nonzero_level = mesh.levels
            return Estimate(Assessment(certificate, H, H))

    def _was_only_refined(self, certificate: Certificate) -> bool:
        """`Refine()` resizes a field with autoupdate, and leaves it prolongated or zero."""
        reconstruction = certificate.reconstruction
        levels = self._H.space.mesh.levels
        if reconstruction.norm:
            unsolved = (
                reconstruction.defect
                > UNSOLVED_DEFECT * reconstruction.eta + ROUND_OFF_DEFECT * reconstruction.scale
            )
            return unsolved and freshness.looks_prolongated(self._H)
        if certificate.source is None:
            return self._last_nonzero_level not in (None, levels)
        return levels > 1 and certificate.has_current
