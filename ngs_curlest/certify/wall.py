"""A field that does not vanish on Γ_T, as an interpolant may not."""

import ngsolve
import numpy as np

from ..fields import export, pointwise
from ..fields.spaces import as_mask
from ..numerics.arrays import Floats
from ..numerics.reference import polynomials as poly
from ..reconstruct.reconstruction import Reconstruction

TRACE_TOLERANCE = 1e-11
ERROR_FACTOR = 10.0


def _meets_applied_field(pair: Reconstruction, applied: Floats) -> bool:
    sampler, slots = pair.medium.sampler, pair.domain.dirichlet_slots
    reduced, largest = pair.H - ngsolve.CF(tuple(applied)), 0.0
    for face, (a, b, c) in enumerate(poly.FACES):
        points, elements = (
            poly.on_face(face, poly.gauss_rule(pair.p + 3, 2)[0]),
            slots[slots & 3 == face] >> 2,
        )
        values = sampler.PullBack(
            sampler.Values(reduced, "H", points, elements), pointwise.FIELD, points, elements
        )
        traces = values @ (poly.VERTICES[[b, c]] - poly.VERTICES[a]).T
        largest = max(largest, pair.domain.ranks.Largest(np.abs(traces)))
    return largest <= TRACE_TOLERANCE * pair.domain.ranks.Largest(np.abs(pair.field))


def wall_part(pair: Reconstruction) -> tuple[Floats | None, list[str]]:
    """What must be taken from H_h to meet the condition on Γ_T, if anything; or why that fails.

    A part below ERROR_FACTOR·η is taken for an error of H_h, and the bound includes it. A larger
    one is more likely boundary data of the user's, for which the bound says nothing.
    """
    H, applied = pair.H, pair.posed.model.boundary.applied_field
    if applied is not None:
        if _meets_applied_field(pair, applied):
            return None, []
        return None, [
            "H×n differs from that of the applied field on Γ_T. Set it there; on a curved wall "
            "make p + 1 at least the order of the curving, or take the wall out of `dirichlet`."
        ]
    on_wall = export.as_array(H.vec) * ~as_mask(H.space.FreeDofs())
    if not pair.domain.ranks.Anywhere(on_wall):
        return None, []
    function = export.grid_function(H.space)
    export.as_array(function.vec)[:] = on_wall
    part = pair.medium.sampler.Polynomial(function, "H", pair.p + 1, pointwise.FIELD)
    squares = pair.medium.FieldSquares(part)
    if pair.domain.ranks.Norm(squares) <= max(
        ERROR_FACTOR * pair.eta, TRACE_TOLERANCE * pair.scale
    ):
        return part, []
    return None, [
        f"H×n is not zero on the Dirichlet boundary Γ_T, most "
        f"{pair.domain.tets.WhereMost(squares)}. The bound is for H×n = 0: clear the "
        "Dirichlet dofs, or give a uniform field as applied_field."
    ]
