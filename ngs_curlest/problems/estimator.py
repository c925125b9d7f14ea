"""The estimator for a magnetic field H_h."""

import warnings
from typing import Any

import ngsolve

from ..certify.certificate import Certificate
from ..errors import CurlEstWarning
from ..fields import freshness
from ..fields.export import as_array
from ..fields.sampling import Sampler
from ..fields.spaces import dirichlet_faces, require_nedelec
from ..model.arguments import is_one
from ..model.material import Material
from ..model.sources.source import Source
from ..numerics.arguments import one_of
from ..numerics.calls import working_on
from ..numerics.parallel import ranks
from ..numerics.runtime.attachments import attachments
from ..reconstruct.equilibration import ENGINES
from ..reconstruct.reconstruction import Reconstruction
from .estimate import Estimate

# A solved field misses Galerkin orthogonality by far less than this share of η.
UNSOLVED_DEFECT = 1e-3
ROUND_OFF_DEFECT = 1e-9

_FORGOTTEN_MU = (
    "H was solved with another mu than 1, so this estimate is for another problem. "
    "Pass the same mu, or use problem.Estimator()."
)


class Estimator:
    """Bounds ‖H − H_h‖_μ for any real `HCurl` GridFunction; Γ_T is its space's Dirichlet boundary.

    Without `J` there are indicators but no guarantee. `engine` is "condensed", or "patchwise" for
    the same result by NGSolve's `PatchwiseSolve`. `remanence` and `applied_field` are those of
    `Magnetostatics`. The object goes on working after the mesh is refined and H solved again.
    """

    def __init__(
        self,
        H: ngsolve.GridFunction,
        mu: Any = 1.0,
        J: Any = None,
        engine: str = "condensed",
        *,
        remanence: Any = None,
        applied_field: Any = None,
    ) -> None:
        require_nedelec(H, "H")
        if is_one(mu) and not attachments(H).get("has unit mu", True):
            warnings.warn(_FORGOTTEN_MU, CurlEstWarning, stacklevel=2)
        self._watch(H)
        mesh = self._mesh
        with working_on(mesh):
            dirichlet_faces(H.space)
            self._engine = one_of(engine, "engine", ENGINES)
            if engine == "patchwise":
                ranks.require_serial(mesh, 'engine="patchwise"')
            self._material = Material(mesh, mu, remanence, applied_field)
            self._source = None if J is None else Source(mesh, J)
            if self._source is not None:
                self._source.RequireFinite(Sampler(mesh))
            self._last_nonzero_level = mesh.levels if ranks.anywhere(as_array(H.vec)) else None

    def _watch(self, H: ngsolve.GridFunction) -> None:
        self._H, self._mesh = H, H.space.mesh  # the mesh's arrays are kept while it is held

    def Estimate(self) -> Estimate:
        """For the mesh and the field as they are now."""
        with working_on(self._mesh):
            freshness.require_current(self._H, "H")
            certificate = Certificate(
                Reconstruction(self._H, self._material, self._engine), self._source
            )
            if not freshness.is_ours(self._H) and self._was_only_refined(certificate):
                raise freshness.not_solved_again("H")
            if certificate.pair.norm:
                self._last_nonzero_level = self._H.space.mesh.levels
            return Estimate(certificate, self._H)

    def _was_only_refined(self, certificate: Certificate) -> bool:
        """`Refine()` resizes a field with autoupdate, and leaves it prolongated or zero."""
        pair, levels = certificate.pair, self._H.space.mesh.levels
        if pair.norm:
            unsolved = pair.defect > UNSOLVED_DEFECT * pair.eta + ROUND_OFF_DEFECT * pair.scale
            return unsolved and freshness.looks_prolongated(self._H)
        if self._source is None:
            return self._last_nonzero_level not in (None, levels)
        return levels > 1 and certificate.current.size > 0
