"""What a displacement of the surfaces does to the energy, to first order.

The exact field minimises ∫ w*(H), so it may be held fixed while the shape changes. What is left
are the forces: a pressure where the material changes, and J×B on a current that is carried along.
"""

from collections.abc import Iterator
from functools import cached_property

import ngsolve
import numpy as np

from ..fields.expressions import Function
from ..fields.sampling import Sampler
from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..reconstruct.reconstruction import Reconstruction

_POSITION = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...a,...a->...", first, second)


def _at(coefficients: Floats, points: Floats) -> Floats:
    return poly.basis(poly.degree_of(coefficients.shape[1]), points) @ coefficients


def coenergy_density(pair: Reconstruction, H: Floats, points: Floats, elements: Ints) -> Floats:
    """w*(H) = ∫ B·dH at points of elements."""
    medium = pair.medium
    mu = medium.material.Permeability(medium.sampler, points, elements)
    B = mu * H if mu.shape[2] == 1 else _dot(mu.reshape(*H.shape, 3), H[:, :, None])
    if (remanence := medium.material.remanence) is not None:
        B += 2 * medium.sampler.Values(remanence, "remanence", points, elements)
    density, materials = _dot(B, H) / 2, pair.domain.tets.materials[elements]
    for number, curve in enumerate(medium.material.curves):
        if curve is not None and (own := materials == number).any():
            density[own] = curve.Coenergy(np.linalg.norm(H[own], axis=2))
    return density


class Displacement:
    """From the mesh of a pair of fields to a `better` copy of it."""

    def __init__(self, pair: Reconstruction, better: Sampler) -> None:
        self._pair, self._sampler, self.better = pair, pair.medium.sampler, better
        # The displacement oscillates, and its small mean is what counts.
        self._rule = better.tets.curve_order + 1

    def _shift(self, points: Floats, elements: Ints) -> Floats:
        new, old = (
            sampler.Values(_POSITION, "The mesh", points, elements)
            for sampler in (self.better, self._sampler)
        )
        return new - old

    def _induction(self, jacobians: Floats, points: Floats, elements: Ints) -> Floats:
        flux = _dot(jacobians, _at(self._pair.flux[elements], points)[:, :, None])
        return flux / np.abs(determinants(jacobians))[:, :, None]

    def _pressure_work(self, face: int, elements: Ints, reduced: bool) -> Floats:
        pair, (points, weights) = self._pair, poly.gauss_rule(self._rule, 2)
        points = poly.inset(poly.on_face(face, points))
        jacobians = self._sampler.Jacobians(points, elements)
        cofactors, volumes = adjugates(jacobians).swapaxes(2, 3), determinants(jacobians)[..., None]
        areas = np.sign(volumes) * (cofactors @ poly.AREA_NORMALS[face])
        H = _dot(cofactors, _at(pair.field[elements], points)[:, :, None]) / volumes
        B = self._induction(jacobians, points, elements)
        density = coenergy_density(pair, H, points, elements)
        if (background := pair.medium.background) is not None:
            applied = pair.posed.model.boundary.applied_field
            if reduced:  # the same problem for H − H₀, whose energy the exterior can hold
                density -= coenergy_density(pair, 0 * H + applied, points, elements)
                H = H - applied
                density -= H @ background
            else:
                B += background
        pressure = density - _dot(H, areas) * _dot(B, areas) / _dot(areas, areas)
        return pressure * _dot(self._shift(points, elements), areas) @ weights

    def OnSides(self, slots: Ints, reduced: bool) -> Floats:
        """The work of the pressure on these faces, from the side of the slot's element."""
        work = np.zeros(len(slots))
        for face in range(4):
            rows = np.flatnonzero(slots & 3 == face)
            for block in self._sampler.Blocks(rows, 8 * self._rule**2, "comparing shapes"):
                work[rows[block]] = self._pressure_work(face, slots[rows[block]] >> 2, reduced)
        return work

    @cached_property
    def moved(self) -> Ints:
        """The elements that may differ."""
        return np.flatnonzero(self.better.curved)

    def _carrying(self, J: Function) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Blocks of the moved elements that have a current, with their Jacobians and J."""
        sampler, points = self._sampler, poly.gauss_rule(self._rule)[0]
        carrying = self.moved[sampler.Values(J, "J", poly.gauss_rule(2)[0], self.moved).any((1, 2))]
        for block in sampler.Blocks(carrying, 8 * len(points), "comparing shapes"):
            elements = carrying[block]
            yield (
                elements,
                sampler.Jacobians(points, elements),
                sampler.Values(J, "J", points, elements),
            )

    def OnCurrent(self, J: Function) -> tuple[float, Floats]:
        """The work of J×B, and by element the most that it could be."""
        points, weights = poly.gauss_rule(self._rule)
        work, most = 0.0, np.zeros(self._sampler.tets.count)
        for elements, jacobians, density in self._carrying(J):
            forces = np.cross(density, self._induction(jacobians, points, elements))
            forces *= (np.abs(determinants(jacobians)) * weights)[:, :, None]
            shift = self._shift(points, elements)
            work += np.vdot(forces, shift)
            most[elements] = np.sqrt(_dot(forces, forces) * _dot(shift, shift)).sum(axis=1)
        return self._sampler.ranks.Total(work), most

    def Growth(self, J: Function) -> float:
        """How much ∫|J| grows, relatively, if J fills its region whatever the shape."""
        sampler, (points, weights) = self._sampler, poly.gauss_rule(self._rule)
        growth = 0.0
        for elements, jacobians, density in self._carrying(J):
            old, new = (
                determinants(jacobians),
                determinants(self.better.Jacobians(points, elements)),
            )
            growth += np.vdot(np.sqrt(_dot(density, density)) * weights, (new - old) * np.sign(old))
        if not (growth := sampler.ranks.Total(growth)):
            return 0.0
        points, weights = poly.gauss_rule(2)
        sizes = np.linalg.norm(sampler.Values(J, "J", points, sampler.everywhere), axis=2)
        return growth / sampler.ranks.Total(6 * sizes @ weights @ sampler.tets.geometry.volumes)
