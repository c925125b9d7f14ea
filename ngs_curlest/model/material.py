"""The constitutive law, B = μH + B_r or a curve, as the user gave them."""

from functools import cached_property

import ngsolve
import numpy as np

from ..errors import CurlEstError, quoted
from ..fields.expressions import Function
from ..fields.sampling import Sampler
from ..numerics.arrays import Bools, Floats
from .arguments import curves_by_material, is_one, permeability_function, vector_function
from .curves.magnet import MagnetCurve
from .formula import Formula
from .laws.choice import Described, law_of
from .laws.interface import Law

SYMMETRY_TOLERANCE = 1e-12
# The least determinant, relative to the product of the diagonal, that is more than round-off.
DEFINITE_TOLERANCE = 1e-14


def _symmetric_positive(matrices: Floats) -> Floats:
    diagonals = np.einsum("...ii->...i", matrices)
    positive = (diagonals > 0).all(axis=-1)
    roots = np.sqrt(np.where(positive[..., None], diagonals, 1.0))
    unit = matrices / roots[..., :, None] / roots[..., None, :]
    skew = np.abs(unit - np.swapaxes(unit, -1, -2)).max(axis=(-1, -2))
    a, b, c = unit[..., 0, 1], unit[..., 0, 2], unit[..., 1, 2]
    determinant = 1 + 2 * a * b * c - a * a - b * b - c * c
    definite = (np.abs(a) < 1) & (determinant > DEFINITE_TOLERANCE)
    return positive & (skew <= SYMMETRY_TOLERANCE) & definite


def _with_curves_sizes(remanence: Function, curves: list[Described | None]) -> Function:
    """Where a magnet has a curve, only the direction is the user's."""
    if not any(isinstance(curve, MagnetCurve) for curve in curves):
        return remanence
    size = ngsolve.Norm(remanence)
    direction = remanence / ngsolve.IfPos(size, size, 1.0)
    return Function(
        [c.remanence * direction if isinstance(c, MagnetCurve) else remanence for c in curves]
    )


class Material:
    """μ and the remanence B_r, by the numbers of the mesh's materials."""

    def __init__(self, mesh: ngsolve.Mesh, mu: object, remanence: object = None) -> None:
        self.mu = permeability_function(mesh, mu)
        self.is_default = is_one(mu)
        self.formulas = [Formula(self.mu, "mu")]
        self.curves = curves_by_material(mesh, mu)
        self.saturates = np.array([law is not None for law in self.laws])
        self.remanence = None
        if remanence is not None:
            given = vector_function(mesh, remanence, "remanence")
            self.remanence = _with_curves_sizes(given, self.curves)
            self.formulas.append(Formula(self.remanence, "remanence"))
        elif self.has_magnet_curve.any():
            names = np.array(mesh.GetMaterials())[self.has_magnet_curve]
            raise CurlEstError(
                f"The MagnetCurve of {quoted(sorted(set(names.tolist())))} has no direction. Give "
                "one as its remanence, such as (0, 0, 1)."
            )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "laws"}

    @cached_property
    def laws(self) -> list[Law | None]:
        """Where there is one, `mu` is its largest slope: the norm in which osc is measured."""
        laws = {id(curve): law_of(curve) for curve in self.curves}
        return [laws[id(curve)] for curve in self.curves]

    @property
    def has_magnet_curve(self) -> Bools:
        return np.array([isinstance(curve, MagnetCurve) for curve in self.curves])

    @property
    def is_piecewise_constant(self) -> bool:
        return all(formula.expression.degree == 0 for formula in self.formulas)

    def Permeability(self, sampler: Sampler, points: Floats, elements: Floats) -> Floats:
        """(element, point, 1 or 9), checked to be symmetric positive definite."""
        values = sampler.Values(self.mu, "mu", points, elements)
        if self.mu.dim == 1:
            valid = values[..., 0] > 0
        else:
            valid = _symmetric_positive(values.reshape(*values.shape[:2], 3, 3))
        if not valid.all():
            element, point = np.unravel_index(np.argmin(valid), valid.shape)
            raise CurlEstError(
                f"mu is not symmetric positive definite {sampler.tets.Where(elements[element])}, "
                f"where it is {values[element, point].tolist()}. Give every material a positive mu."
            )
        return values

    def Offset(self, background: Floats | None) -> Function | None:
        """B_r less the induction of an applied field: added to μH, it gives a curl."""
        if background is None:
            return self.remanence
        opposite = Function(tuple(-background))
        return opposite if self.remanence is None else self.remanence + opposite
