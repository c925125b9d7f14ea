"""The air outside, on one state of the mesh."""

from ...fields.potentials import Potentials
from ...numerics.arrays import Floats, add_up
from ...numerics.reference.polynomials import degree_of
from .cones import Cones
from .flux import OuterFlux
from .potential import OuterPotential
from .shape import Shape


class Outside:
    """For fields in N_p. A field outside is an array of values; see `Basis.Values`."""

    def __init__(self, shape: Shape, mu: float, inner: Potentials, p: int) -> None:
        self.shape, self.mu, self._p = shape, mu, p
        self._cones = Cones(shape, mu, p)
        self.potential = OuterPotential(self._cones, inner, p + 1)

    def Flux(self, flux: Floats) -> tuple[Floats, float]:
        """See `OuterFlux.Values`."""
        return OuterFlux(self._cones, max(self._p, degree_of(flux.shape[1]) - 2)).Values(flux)

    def Squares(self, values: Floats, level: int = 0) -> Floats:
        """The squared μ-norm in each cone, by the element that it stands on; `level` 1 is finer."""
        chosen = values[min(level, len(values) - 1)]
        return add_up(self.shape.elements, (chosen**2).sum(axis=1), self.shape.sampler.tets.count)
