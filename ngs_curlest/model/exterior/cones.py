"""The space beyond Γ, as one endless cone over each face, and quadrature on it."""

from collections.abc import Callable

import numpy as np

from ...mesh.topology.geometry import adjugates
from ...numerics.arrays import Floats
from ...numerics.reference import polynomials as poly
from .radial import Radial
from .shape import Shape

LEAST_POWERS, MOST_POWERS = 4, 9
REACH = 1.0
"""The highest power is about this times the number of polynomials along a radius' length of Γ."""


def _powers(shape: Shape, p: int) -> Floats:
    """Multipoles fall as s⁻², s⁻³, ...; rougher traces need a few powers, each twice the last."""
    corners = shape.points[shape.corners] - shape.centre
    sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    highest = REACH * (p + 2) * (np.linalg.norm(corners, axis=2).max(axis=1) / sizes).max()
    count = np.clip(3 + np.ceil(np.log2(highest / 2)), LEAST_POWERS + (p > 1), MOST_POWERS)
    return np.append(2.0, 2 + 2 ** np.arange(count - 1))


class Cones:
    """Vectors are scaled so that the sum of the squares of their values is the squared μ-norm."""

    def __init__(self, shape: Shape, mu: float, p: int) -> None:
        self.shape, self._root, self.radial = shape, np.sqrt(mu), Radial(_powers(shape, p))
        is_curved = shape.sampler.curved[shape.elements].any()
        self.rules = [p + 5, p + 6] if is_curved else [p + 5]
        """The first is exact on flat faces. The second gives the margin on curved ones."""
        self._frames = {rule: shape.Frames(poly.gauss_rule(rule, 2)[0]) for rule in self.rules}

    def _mapped(self, matrices: Floats, reference: Floats, rule: int) -> Floats:
        sizes = np.abs(np.linalg.det(self._frames[rule])) / 2
        matrices = matrices * np.sqrt(poly.gauss_rule(rule, 2)[1] / sizes)[..., None, None]
        flat = reference.reshape(-1, *reference.shape[2:]).transpose(1, 0, 2)
        mapped = (flat @ matrices.transpose(0, 1, 3, 2)).transpose(0, 2, 1, 3)
        return mapped.reshape(len(matrices), *reference.shape[:2], -1)

    def AsField(self, reference: Floats, rule: int) -> Floats:
        """(face, a or b, function, value), from (a or b, function, point, 3)."""
        cofactors = adjugates(self._frames[rule]).transpose(0, 1, 3, 2)
        signs = self.shape.signs[:, None, None, None]
        return self._mapped(self._root / 2 * signs * cofactors, reference, rule)

    def AsFlux(self, reference: Floats, rule: int) -> Floats:
        """The same for χ times a flux."""
        return self._mapped(self._frames[rule] / self._root, reference, rule)

    def Values(self, vectors: Callable[[int], Floats], coefficients: Floats) -> Floats:
        """(rule, face, value), filled up with zeros."""
        values = [self.radial.Values(vectors(rule), coefficients) for rule in self.rules]
        size = values[-1].shape[1]
        return np.array([np.pad(part, ((0, 0), (0, size - part.shape[1]))) for part in values])
