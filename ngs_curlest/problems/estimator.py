"""The estimator for a magnetic field H_h."""

from dataclasses import replace

import ngsolve

from ..certify.certificate import Certificate
from ..certify.wall import has_trace
from ..errors import warn
from ..fields import freshness
from ..fields.export import as_array
from ..fields.sampling import Sampler
from ..fields.spaces import degree_of_space, dirichlet_surface, require_nedelec
from ..mesh.topology.regions import Exterior, RegionLike
from ..model.arguments import is_one
from ..model.boundary import read_boundary
from ..model.doubts import doubts_about_data
from ..model.material import Material
from ..model.model import Discretisation, Model
from ..model.sources.source import Source
from ..numerics.arguments import one_of
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..reconstruct.equilibration import ENGINES
from ..reconstruct.reconstruction import Reconstruction
from .doubts import doubted
from .estimate import Estimate
from .solved import SolvedField

# A solved field misses Galerkin orthogonality by far less than this share of η.
UNSOLVED_DEFECT = 1e-3
ROUND_OFF_DEFECT = 1e-9

_HAS_TRACE = (
    "H×n on the Dirichlet boundary is not zero, or not that of the applied field. That counts as "
    "an "
    'error of H. If you have prescribed it, pass trace="data".'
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


class Estimator:
    """Bounds ‖H − H_h‖_μ for any real `HCurl` GridFunction; Γ_T is its space's Dirichlet boundary.

    Without `J` there are indicators but no guarantee. `engine` is "condensed", or "patchwise" for
    the same result by NGSolve's `PatchwiseSolve`. With `trace="data"`, H×n on Γ_T is prescribed
    as the field has it. The other keywords are those of `Magnetostatics`.

    The object goes on working after the mesh is refined and H solved again.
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
    ) -> None:
        require_nedelec(H, "H")
        mesh, solved = H.space.mesh, H.model if isinstance(H, SolvedField) else None
        if solved is not None and is_one(mu) and not solved.material.is_default:
            warn(_FORGOTTEN_MU)
        if solved is not None and solved.boundary.open and open_boundary is None:
            warn(_FORGOTTEN_BOUNDARY)
        with working_on(mesh) as ranks:
            self._H, self._engine = H, checked_engine(engine, mesh)
            dirichlet = solved.boundary.dirichlet if solved else dirichlet_surface(H.space)
            boundary = read_boundary(
                mesh, dirichlet, applied_field, outer_medium, open_boundary, trace
            )
            if solved is not None and J is None:
                boundary = replace(boundary, tunnels=solved.boundary.tunnels)
            self._model = Model(
                mesh,
                Material(mesh, mu, remanence),
                None if J is None else Source(mesh, J),
                boundary,
            )
            if self._model.source is not None:
                self._model.source.RequireFinite(Sampler(mesh))
            self._model.RequireOpenAir()
            told = solved.doubts if solved else ()
            self._model = doubted(self._model, doubts_about_data(self._model), told)
            self._last_nonzero_level = mesh.levels if ranks.Anywhere(as_array(H.vec)) else None

    def Estimate(self) -> Estimate:
        """For the mesh and the field as they are now."""
        H, model = self._H, self._model
        with working_on(model.mesh):
            if isinstance(H, SolvedField):
                H.RequireSolved()
            freshness.require_current(H, "H")
            posed = Discretisation(model, degree_of_space(H.space))
            certificate = Certificate(Reconstruction(H, posed, self._engine))
            if not isinstance(H, SolvedField) and self._was_only_refined(certificate):
                raise freshness.not_solved_again("H")
            if has_trace(certificate.pair):
                warn(_HAS_TRACE)
            if certificate.pair.norm:
                self._last_nonzero_level = model.mesh.levels
            return Estimate(certificate, H)

    def _was_only_refined(self, certificate: Certificate) -> bool:
        """`Refine()` resizes a field with autoupdate, and leaves it prolongated or zero."""
        pair, levels = certificate.pair, self._H.space.mesh.levels
        if pair.norm:
            unsolved = pair.defect > UNSOLVED_DEFECT * pair.eta + ROUND_OFF_DEFECT * pair.scale
            return unsolved and freshness.looks_prolongated(self._H)
        if self._model.source is None:
            return self._last_nonzero_level not in (None, levels)
        return levels > 1 and certificate.has_current
