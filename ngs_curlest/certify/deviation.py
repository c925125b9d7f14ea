"""How the drawn device differs from the meshed model: in its shape, and in its coils' density."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from ..fields.lifting import curl_lift
from ..fields.sampling import Sampler
from ..mesh.distributed import has_whole
from ..mesh.drawn import better_curved, has_geometry, has_round_faces
from ..mesh.topology.tetmesh import TetMesh
from ..mesh.whole import on_whole
from ..model.model import Discretisation
from ..model.sources.source import DiscreteCurrent
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from .displacement import Displacement, Pressure

MARGIN = 1.2
"""The copy is not the drawn shape either, and the fields are not exact."""
REMAINING_GAIN = 0.6
"""What all further degrees of a coil's density would change, over what the last one did."""

_better: WeakKeyDictionary[TetMesh, Sampler] = WeakKeyDictionary()
"""The coils of an inductance share one copy."""


class Deviation:
    """Its methods give shares by element of what a number changes by, to first order."""

    def __init__(self, discretisation: Discretisation) -> None:
        self._discretisation = discretisation
        self._tets = tets = discretisation.tets
        mesh = discretisation.mesh
        far = discretisation.boundary.open
        self.knows_shape = has_whole(mesh) and on_whole(mesh, has_geometry)
        self._moved: Displacement | None = None
        if self.knows_shape and on_whole(mesh, lambda whole: has_round_faces(whole, far)):
            if tets not in _better:
                _better[tets] = Sampler(better_curved(mesh))
            self._moved = Displacement(discretisation.sampler, _better[tets], far)
        self._changes: dict[DiscreteCurrent, tuple[Floats | None, Floats | None]] = {}

    def _spread(self, amount: float, weights: Floats) -> Floats:
        return MARGIN * abs(amount) * weights / (self._tets.ranks.Total(weights) or 1.0)

    def _linked(self, flux: Floats, change: Floats) -> float:
        """(A, δJ) = (B, w) for any w with the curl δJ, as B is orthogonal to curl-free fields."""
        discretisation = self._discretisation
        lift = curl_lift(discretisation.domain, change, operators.flux_moments(change))
        if discretisation.circulations is not None:
            lift = discretisation.circulations.Corrected(lift, share=0.0)
        return discretisation.medium.Pairing(flux, lift)

    def OfSurfaces(self, pressure: Pressure) -> Floats:
        if self._moved is None:
            return np.zeros(self._tets.count)
        return MARGIN * self._moved.OnSurfaces(pressure)

    def OfCoil(
        self,
        coil: DiscreteCurrent,
        flux: Floats,
        applied_linkage: Callable[[Floats], float] | None = None,
    ) -> Floats:
        """For what the coil links of an admissible flux, and perhaps of the applied field."""
        geometry = self._tets.geometry
        if coil not in self._changes:
            change = None if self._moved is None else coil.Change(self._moved.better)
            self._changes[coil] = coil.LastGain(), change
        gain, change = self._changes[coil]

        def linked(density: Floats) -> float:
            curl = density * np.sign(geometry.determinants)[:, None, None]
            return self._linked(flux, curl) + (applied_linkage(curl) if applied_linkage else 0.0)

        shares = np.zeros(self._tets.count)
        if gain is not None:
            squares = ((gain @ geometry.jacobians.swapaxes(1, 2)) ** 2).sum(axis=(1, 2))
            shares += self._spread(REMAINING_GAIN * linked(gain), squares / geometry.volumes)
        if change is not None and self._moved is not None:
            uniform = self._discretisation.medium.background if applied_linkage else None
            work, most = self._moved.OnCurrent(coil.J, flux, uniform)
            shares += self._spread(work + linked(change), most)
        return shares

    def OfSource(self, flux: Floats, size: float) -> Floats:
        """For what J links of an admissible flux, which is about `size`."""
        source = self._discretisation.source
        shares = np.zeros(self._tets.count)
        if source is None:
            return shares
        for current in source.currents:
            shares += self.OfCoil(current, flux)
        if self._moved is not None:
            for formula in source.given:
                work, most = self._moved.OnCurrent(formula.function, flux, None)
                growth = self._moved.Growth(formula.function)
                shares += self._spread(abs(work) + abs(growth) * size, most)
        return shares
