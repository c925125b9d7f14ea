"""How far a field is from the solution of its own discrete problem."""

import ngsolve

from ..fields import export
from ..fields.spaces import is_first_kind, nedelec_space
from ..solve.newton import Guess
from ..solve.projection import State
from ..solve.settings import Settings
from ..solve.solver import FieldSolver
from .certificate import Certificate

TOLERANCE = 1e-9


def solver_error(certificate: Certificate, H: ngsolve.GridFunction) -> float:
    """In the μ-norm. Without J, or with trace="data", only the part that violates div B = 0."""
    reconstruction = certificate.reconstruction
    space = nedelec_space(
        H.space.mesh, reconstruction.domain, H.space.globalorder, is_first_kind(H.space)
    )
    solver = FieldSolver(space, reconstruction.discretisation, Settings(tol=TOLERANCE))
    state = State(reconstruction.field, reconstruction.trace)
    if certificate.source is not None and not reconstruction.boundary.has_data:
        given = export.grid_function(space)
        if certificate.ranks.Anywhere(space.ndof != H.space.ndof):
            certificate.ranks.RequireSerial("solver_share for a space with nograds or mixed orders")
            given.Set(H, dual=True)
        else:
            export.as_array(given.vec)[:] = export.as_array(H.vec)
        solution = solver.Solve(export.as_array(given.vec), Guess(reconstruction.field))[0]
    else:
        solution = solver.Project(state, Guess(reconstruction.field))[0].field
    return certificate.ranks.Norm(
        reconstruction.metric.FieldSquares(solution - reconstruction.field)
    )
