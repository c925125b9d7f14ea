"""The flux of an applied field through a coil."""

import numpy as np

from ..errors import CurlEstError
from ..fields.frames import dots, frames_of, lengths
from ..mesh.topology.cells import Cells
from ..mesh.topology.gluing import GluedCells
from ..mesh.topology.repeats import Repeat
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .faces import Faces

NO_CURRENT = 1e-9
"""Of the largest current through a face."""
SAME_PLANE = 1e-5
NOT_CLOSED = (
    "The coil ends on the boundary, and the applied field's flux through it depends on how it is "
    "closed. Mesh the whole winding, or cut it by planes that the field lies in."
)


def _crossed_repeats(cells: Cells, is_crossed: Bools) -> list[Repeat]:
    """Those whose cut has one of these slots."""
    if not isinstance(cells, GluedCells):
        return []
    numbers = np.unique(cells.cut.repeats[is_crossed[cells.cut.slots]])
    return [cells.repeats[number] for number in numbers]


def applied_linkage(discretisation: Discretisation, current: Floats) -> float:
    """∫ A₀·J, for an A₀ = ½ μ_b H₀ × (x − x₀) that is normal to the planes which cut the coil."""
    background = discretisation.medium.background
    if background is None:
        return 0.0
    sampler, cells = discretisation.sampler, discretisation.cells
    outflows = np.abs(operators.flux_moments(current)[:, :, 0]).ravel()
    is_crossed = outflows > NO_CURRENT * cells.ranks.Largest(outflows)
    ends = np.flatnonzero(cells.exterior[cells.faces].ravel() & is_crossed)
    cuts = Faces(sampler, ends, poly.gauss_rule(2, 2)[0])
    normals, positions = cells.ranks.Joined(cuts.normals), cells.ranks.Joined(cuts.positions)
    origin = np.linalg.lstsq(normals[:, 0], dots(normals, positions)[:, 0], rcond=SAME_PLANE)[0]
    for repeat in _crossed_repeats(cells, is_crossed):  # A₀ must repeat as well
        if repeat.order:
            origin = repeat.origin + (origin - repeat.origin) @ repeat.axis * repeat.axis
        elif lengths(np.cross(background, repeat.axis)) > SAME_PLANE * lengths(background):
            raise CurlEstError(NOT_CLOSED)
    sideways = np.cross(normals, np.cross(background, positions - origin))
    if (lengths(sideways) > SAME_PLANE * lengths(background) * sampler.tets.diameter).any():
        raise CurlEstError(NOT_CLOSED)
    flux = current * np.sign(sampler.tets.geometry.determinants)[:, None, None]
    elements = np.flatnonzero(current.any(axis=(1, 2)))
    maps = sampler.positions
    total = 0.0
    for block in frames_of(sampler, elements, sampler.jacobian_degree + 3):
        potential = np.cross(background / 2, block.Plain(maps) - origin)
        total += block.Integrals(dots(potential, block.Flux(flux))).sum()
    screening = discretisation.medium.screening
    screened = (
        0.0 if screening is None else discretisation.medium.Pairing(flux, screening.potential)
    )
    return cells.ranks.Total(total) - screened
