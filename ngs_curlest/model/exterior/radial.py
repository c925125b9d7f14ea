"""Fields that fall by powers of s along the rays x = centre + s·y, s ≥ 1, through Γ.

Such a field is Σ_k s^(−k−1) (a_k + k b_k), with vectors a and b on Γ. The radial integrals are
exact, and values are kept in a basis of the radial functions that is orthonormal for s² ds.
"""

import numpy as np

from ...numerics.arrays import Floats


class Radial:
    """Mode 0 is the lowest power. The others are combinations of powers that vanish at s = 1."""

    def __init__(self, powers: Floats) -> None:
        self.count = len(powers)
        root = np.linalg.cholesky(1 / (powers[:, None] + powers - 1)).T
        differences = np.diff(np.eye(self.count), axis=1)
        triangle = np.linalg.qr(root @ (powers[:, None] * differences), mode="r")
        modes = np.column_stack([np.eye(self.count)[0], differences @ np.linalg.inv(triangle)])
        self._factors = np.array([root @ modes, root @ (powers[:, None] * modes)])
        """(a or b, radial function, mode)"""

    def Matrices(self, surface: Floats) -> Floats:
        """(face, function·mode, function·mode), from the products on Γ of (a or b)·function."""
        count = len(surface)
        size = surface.shape[1] // 2
        radial = np.einsum("rkm,skn->rsmn", self._factors, self._factors)
        products = np.tensordot(surface.reshape(count, 2, size, 2, size), radial, ((1, 3), (0, 1)))
        return products.transpose(0, 1, 3, 2, 4).reshape(count, *(size * self.count,) * 2)

    def Weights(self, coefficients: Floats) -> Floats:
        """(face, radial function, (a or b)·function), from (face, function, mode)."""
        weights = np.einsum("rkm,fjm->fkrj", self._factors, coefficients)
        return weights.reshape(len(weights), self.count, 2 * coefficients.shape[1])
