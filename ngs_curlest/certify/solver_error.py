"""How far a field is from the solution of its own discrete problem."""

from ..fields import export
from ..fields.spaces import is_first_kind, nedelec_space
from ..solve.settings import Settings
from ..solve.solver import FieldSolver
from .certificate import Certificate

REDUCTION = 1e-4
"""The residual problem is solved to this accuracy only."""


def solver_error(certificate: Certificate) -> float:
    """In the μ-norm. Without J, only the part that violates div B = 0."""
    pair, H = certificate.pair, certificate.pair.H
    space = nedelec_space(H.space.mesh, pair.domain, H.space.globalorder, is_first_kind(H.space))
    given = export.grid_function(space)
    if certificate.ranks.Anywhere(space.ndof != H.space.ndof):
        certificate.ranks.RequireSerial("solver_share for a space with nograds or mixed orders")
        given.Set(H, dual=True)
    else:
        export.as_array(given.vec)[:] = export.as_array(H.vec)
    solver = FieldSolver(space, pair.posed, Settings(reduction=REDUCTION))
    solution, _ = solver.Solve(export.as_array(given.vec))
    return solver.projection.Norm(solution - export.as_array(given.vec))
