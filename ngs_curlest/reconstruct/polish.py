"""Lowering the true duality gap of B_h in saturating iron, by nonlinear conjugate gradients.

The patches see each element's mean tangent. Beyond a knee, or in a thin element, their B_h
overshoots, for which the curve charges dearly. Any admissible B_h gives a bound, so this affects
only how sharp that is.
"""

import numpy as np

from ..fields import pointwise
from ..fields.pointwise import SYMMETRIC
from ..model.medium import Medium
from ..model.metric import multiply
from ..model.saturation import Block, Saturation
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .equilibration.corrections import correction

MOST_STEPS = 6
WORTHWHILE = 0.12
"""It ends after a step that takes off less than this share of the gap."""
NEGLIGIBLE = 1e-12
"""Of the squared norm of the field. A smaller gap is lost in round-off."""
STIFFENING = 0.5
"""Of an element's largest dH/dB, added to the mean. Without it the steps stall."""
FLAT_ENOUGH = 0.2
"""The line search ends where the slope has fallen to this share."""
SEARCH_POINTS = 8
_ROWS, _COLUMNS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])


def _linearised(medium: Medium, iron: Saturation, flux: Floats) -> tuple[Floats, Floats]:
    """The field that the laws give for this flux, and a metric for the next step."""
    degree = poly.degree_of(flux.shape[1])
    field = medium.Field(flux, offset=1)
    metric = medium.metric.copy()
    weights = 6 * poly.gauss_rule(iron.rule)[1]

    def linearise(block: Block) -> Floats:
        H, (across, axes), stiffest = block.law.Inverted(block.B(flux))
        field[block.elements] = block.Project(H, pointwise.FIELD, degree)
        diagonal = across @ weights + STIFFENING * stiffest.max(axis=1)
        tensor = diagonal[:, None, None] * np.eye(3)
        for along, unit in axes:
            tensor += np.swapaxes(unit * ((along - across) * weights)[..., None], 1, 2) @ unit
        frames = block.jacobians.mean(axis=1)
        tensor = np.swapaxes(frames, 1, 2) @ tensor @ frames
        return tensor[:, _ROWS, _COLUMNS] / block.sizes.mean(axis=1)[:, None]

    metric[iron.elements, 0] = iron.Map(linearise, 6)
    return field, metric


def _step_length(
    medium: Medium, iron: Saturation, flux: Floats, direction: Floats, descent: float
) -> float:
    """Near the least gap on the line, whose slope starts at −`descent` and rises."""
    squares = medium.FluxSquares(direction)
    squares[iron.elements] = 0.0
    linear = medium.ranks.Total(squares)

    in_iron = iron.OnLine(lambda block: block.law.EnergySlope(block.B(flux), block.Flux(direction)))

    def work(length: float) -> float:
        return in_iron(length) + length * linear

    start = work(0.0) + descent
    low, below = 0.0, -descent
    high, above = np.inf, np.inf
    length = 1.0
    for _ in range(SEARCH_POINTS):
        slope = work(length) - start
        if abs(slope) <= FLAT_ENOUGH * descent:
            return length
        if slope < 0:
            low, below = length, slope
        else:
            high, above = length, slope
        if high == np.inf:
            length *= descent / max(descent + slope, descent / 4)
        else:
            length = low + (high - low) * np.clip(below / (below - above), 0.15, 0.85)
    return low


def polished(medium: Medium, flux: Floats, field: Floats, scale: float) -> Floats:
    """An admissible flux with a smaller gap to `field`, whose norm is about `scale`."""
    iron = medium.saturation
    assert iron is not None
    total = medium.ranks.Total
    cells = medium.sampler.tets.cells
    gap = total(medium.GapSquares(flux, field))
    field = operators.raised(field, poly.degree_of(flux.shape[1]))
    active = cells.VerticesOf(iron.elements)
    closed = np.zeros(cells.face_count, bool)
    direction, last_gradient, last_descent = None, 0.0 * field, 0.0
    for _ in range(MOST_STEPS if gap > NEGLIGIBLE * scale**2 else 0):
        gradient, metric = _linearised(medium, iron, flux)
        gradient -= field
        inverse = np.linalg.inv(metric[:, :, SYMMETRIC])[:, :, _ROWS, _COLUMNS]
        wanted = -multiply(np.ascontiguousarray(inverse), gradient)
        step = correction(cells, metric, wanted, active, closed)
        if direction is not None:  # Polak and Ribière
            factor = max(0.0, total(np.vdot(step, last_gradient - gradient)) / last_descent)
            direction = step + factor * direction
        if direction is None or total(np.vdot(direction, gradient)) >= 0:
            direction = step
        last_gradient, last_descent = gradient, -total(np.vdot(step, gradient))
        descent = -total(np.vdot(direction, gradient))
        if not min(descent, last_descent) > 0:
            break
        length = _step_length(medium, iron, flux, direction, descent)
        flux = flux + length * direction
        gain = length * descent  # of twice the gap, if that is a parabola
        if gain < WORTHWHILE * gap:
            break
        gap -= min(gain, gap / 2)
    return flux
