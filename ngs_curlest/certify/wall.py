"""A field that does not meet the condition on Γ_T, as an interpolant may not."""

import numpy as np

from ..mesh.topology.domain import Domain, domain_with
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..numerics.reference.lifts import trace_parts
from ..reconstruct.reconstruction import Reconstruction
from .axis import axis_part

TRACE_TOLERANCE = 1e-11
"""Relative to the field's largest coefficient: a smaller trace is round-off."""
ERROR_FACTOR = 10.0
"""A trace of more than this many times η is more likely boundary data than an error."""


def trace_part(domain: Domain, field: Floats, size: float) -> Floats | None:
    """A field in the elements at Γ_T with the trace that this one has there, unless that is 0."""
    cells = domain.cells
    degree = poly.degree_of(field.shape[1])
    slots = domain.dirichlet_slots
    flat = field.reshape(cells.count, 3 * field.shape[1])
    largest = 0.0
    for face, trace in enumerate(operators.tangential_trace(degree)):
        largest = np.abs(flat[slots[slots & 3 == face] >> 2] @ trace.T).max(initial=largest)
    if domain.ranks.Largest(largest) <= TRACE_TOLERANCE * size:
        return None
    part = np.zeros(flat.shape)
    masks = domain.cohomology.dirichlet_edges[cells.edges], domain.dirichlet[cells.faces]
    for matrices, on_wall in zip(trace_parts(degree), masks, strict=True):
        for matrix, chosen in zip(matrices, on_wall.T, strict=True):
            part[chosen] += flat[chosen] @ matrix.T
    return part.reshape(field.shape)


def _size(reconstruction: Reconstruction) -> float:
    return max(
        reconstruction.ranks.Largest(np.abs(field))
        for field in (reconstruction.field, reconstruction.less_applied)
    )


def wall_part(reconstruction: Reconstruction) -> Floats | None:
    """What must be taken from H_h to meet the condition on Γ_T, and the field outside on Γ.

    On an antiperiodic sector it includes the part along the axis.
    """
    on_axis = axis_part(reconstruction.domain.cells, reconstruction.field)
    if on_axis is None:
        return _on_walls(reconstruction, reconstruction.less_applied)
    rest = _on_walls(reconstruction, operators.added(reconstruction.less_applied, -on_axis))
    return on_axis if rest is None else operators.added(rest, on_axis)


def _on_walls(reconstruction: Reconstruction, excess: Floats) -> Floats | None:
    domain = reconstruction.domain
    discretisation = reconstruction.discretisation
    if discretisation.exterior is not None:
        potential = np.zeros(discretisation.potentials.count)
        potential[discretisation.exterior.potential.dofs] = reconstruction.trace
        excess = operators.added(excess, -discretisation.potentials.Gradient(potential))
    if discretisation.boundary.has_data:
        if discretisation.boundary.open is None:
            return None
        domain = domain_with(domain.tets, discretisation.boundary.open.Faces(domain.tets))
    return trace_part(domain, excess, _size(reconstruction))


def has_trace(reconstruction: Reconstruction) -> bool:
    """Whether H_h misses the condition on Γ_T by more than round-off."""
    boundary, tets = reconstruction.boundary, reconstruction.tets
    size = _size(reconstruction)
    return (
        not boundary.has_data
        and trace_part(boundary.WallsOn(tets), reconstruction.less_applied, size) is not None
    )


def wall_reasons(reconstruction: Reconstruction, part: Floats | None) -> list[str]:
    """A small `part` is an error of H_h, which the bound includes. A large one is refused."""
    if part is None:
        return []
    squares = reconstruction.medium.FieldSquares(part)
    if reconstruction.ranks.Norm(squares) <= max(
        ERROR_FACTOR * reconstruction.eta, TRACE_TOLERANCE * reconstruction.scale
    ):
        return []
    fault = (
        "is not zero"
        if reconstruction.medium.background is None
        else "differs from that of the applied field"
    )
    where = reconstruction.tets.WhereMost(squares)
    cells = reconstruction.domain.cells
    if cells.repeats and cells.vertex_ties.vanishes[cells.corners[squares.argmax()]].any():
        return [
            f"H has a large part along the axis of an antiperiodic sector, most {where}. Clear "
            "its dofs there, or check the sign."
        ]
    return [
        f"H×n {fault} on the Dirichlet boundary Γ_T, most {where}. "
        'If you have prescribed it, pass trace="data". Otherwise clear the Dirichlet dofs, or give '
        "a uniform field as applied_field."
    ]
