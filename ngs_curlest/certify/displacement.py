"""What a displacement of the surfaces does to an energy or a goal, to first order.

The exact field minimises ∫ w*(H), so it may be held fixed while the shape changes. What is left
are the forces: a pressure where the material changes, and J×B on a current that is carried along.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fields.expressions import Function
from ..fields.frames import dots, lengths
from ..fields.sampling import POSITION, Sampler
from ..mesh.drawn import missed_depths
from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..mesh.topology.surface import Surface
from ..mesh.whole import by_element
from ..numerics.arrays import Floats, Ints, add_up
from ..numerics.reference import polynomials as poly


@dataclass(frozen=True)
class Places:
    """The same reference points in some elements. Values are (element, point, ...)."""

    elements: Ints
    points: Floats
    jacobians: Floats

    def _plain(self, coefficients: Floats) -> Floats:
        basis = poly.basis(poly.degree_of(coefficients.shape[1]), self.points)
        return (basis @ coefficients[self.elements])[:, :, None]

    def H(self, field: Floats) -> Floats:
        cofactors = adjugates(self.jacobians).swapaxes(2, 3)
        return dots(cofactors, self._plain(field)) / determinants(self.jacobians)[..., None]

    def B(self, flux: Floats) -> Floats:
        sizes = np.abs(determinants(self.jacobians))
        return dots(self.jacobians, self._plain(flux)) / sizes[..., None]


Pressure = Callable[[Places, Floats], Floats]
"""From points on faces and the unit normals there: the gain for each volume that is swept."""


class Displacement:
    """From a mesh to a `better` curved copy of it. The shape of `far` does not count."""

    def __init__(self, sampler: Sampler, better: Sampler, far: Surface | None) -> None:
        self._sampler = sampler
        self.better = better
        self._far = far
        # The displacement oscillates, and its small mean is what counts.
        self._rule = better.tets.curve_order + 1

    def _places(self, points: Floats, elements: Ints) -> Places:
        return Places(elements, points, self._sampler.Jacobians(points, elements))

    def _shift(self, places: Places) -> Floats:
        new = self.better.Values(POSITION, "The mesh", places.points, places.elements)
        return new - self._sampler.Values(POSITION, "The mesh", places.points, places.elements)

    @cached_property
    def _surfaces(self) -> Ints:
        """By slot: the number of its boundary plus one, or zero."""
        tets = self._sampler.tets
        faces = tets.triangle_faces
        on_faces = np.zeros(tets.cells.face_count)
        on_faces[faces[faces >= 0]] = tets.triangle_regions[faces >= 0] + 1
        on_faces = tets.cells.shared_faces.Sum(on_faces)  # only one of two ranks has the triangle
        on_faces = on_faces[tets.cells.face_ties.masters]  # both sides of a cut are one surface
        if self._far is not None:
            on_faces[self._far.Faces(tets)] = 0
        return on_faces[tets.cells.faces].ravel().astype(int)

    @cached_property
    def _missed_depths(self) -> Floats:
        depths = by_element(self.better.mesh, missed_depths)
        assert depths is not None
        return depths.ravel() * (self._surfaces > 0)

    def _on_sides(self, pressure: Pressure, slots: Ints) -> Floats:
        """(2, slot): the work of the pressure, and its integral, from the element's side."""
        results = np.zeros((2, len(self._surfaces)))
        on_triangle, weights = poly.gauss_rule(self._rule, 2)
        for face in range(4):
            chosen = slots[slots & 3 == face]
            points = poly.inset(poly.on_face(face, on_triangle))
            for block in self._sampler.Blocks(chosen, 8 * len(points), "comparing shapes"):
                places = self._places(points, chosen[block] >> 2)
                signs = np.sign(determinants(places.jacobians))[..., None]
                areas = signs * (poly.AREA_NORMALS[face] @ adjugates(places.jacobians))
                sizes = lengths(areas)
                values = pressure(places, areas / sizes[..., None])
                results[0, chosen[block]] = values * dots(self._shift(places), areas) @ weights
                results[1, chosen[block]] = values * sizes @ weights
        return results

    def OnSurfaces(self, pressure: Pressure) -> Floats:
        """By element. Each surface counts with its magnitude, so that two cannot cancel."""
        cells = self._sampler.tets.cells
        ranks = self._sampler.ranks
        surfaces = self._surfaces
        curved = np.repeat(self.better.curved, 4)
        is_moved = (surfaces > 0) & (curved | cells.Across(curved))
        work, force = self._on_sides(pressure, np.flatnonzero(is_moved))
        sides = np.where(cells.exterior[cells.faces].ravel(), 1, 2)
        work = (work + cells.Across(work)) / sides
        force = (force - cells.Across(force)) / sides
        count = int(ranks.Largest(surfaces)) + 1
        net = ranks.Totals(add_up(surfaces, work, count))
        gross = ranks.Totals(add_up(surfaces, np.abs(work), count))
        kept = np.divide(net, gross, out=np.zeros(count), where=gross > 0)
        shares = np.abs(work * kept[surfaces]) + np.abs(force) * self._missed_depths
        return shares.reshape(-1, 4).sum(axis=1)

    def _carrying(self, J: Function) -> Iterator[tuple[Places, Floats]]:
        """Blocks of the moved elements that have a current, and J there."""
        sampler = self._sampler
        points = poly.gauss_rule(self._rule)[0]
        moved = np.flatnonzero(self.better.curved)
        carrying = moved[sampler.Values(J, "J", poly.gauss_rule(2)[0], moved).any((1, 2))]
        for block in sampler.Blocks(carrying, 8 * len(points), "comparing shapes"):
            places = self._places(points, carrying[block])
            yield places, sampler.Values(J, "J", points, places.elements)

    def OnCurrent(self, J: Function, flux: Floats, uniform: Floats | None) -> tuple[float, Floats]:
        """The work of J×B for B = flux + uniform, and by element the most that it could be."""
        weights = poly.gauss_rule(self._rule)[1]
        work = 0.0
        most = np.zeros(self._sampler.tets.count)
        for places, density in self._carrying(J):
            forces = np.cross(density, places.B(flux) + (0.0 if uniform is None else uniform))
            forces *= (np.abs(determinants(places.jacobians)) * weights)[:, :, None]
            shift = self._shift(places)
            work += np.vdot(forces, shift)
            most[places.elements] = (lengths(forces) * lengths(shift)).sum(axis=1)
        return self._sampler.ranks.Total(work), most

    def Growth(self, J: Function) -> float:
        """How much ∫|J| grows, relatively, if J fills its region whatever the shape."""
        sampler = self._sampler
        weights = poly.gauss_rule(self._rule)[1]
        growth = 0.0
        for places, density in self._carrying(J):
            old = determinants(places.jacobians)
            new = determinants(self.better.Jacobians(places.points, places.elements))
            growth += np.vdot(lengths(density) * weights, (new - old) * np.sign(old))
        growth = sampler.ranks.Total(growth)
        if not growth:
            return 0.0
        points, weights = poly.gauss_rule(2)
        sizes = lengths(sampler.Values(J, "J", points, sampler.everywhere))
        return growth / sampler.ranks.Total(6 * sizes @ weights @ sampler.tets.geometry.volumes)
