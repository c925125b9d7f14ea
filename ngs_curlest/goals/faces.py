"""Faces of elements, in physical space."""

import numpy as np

from ..fields.sampling import POSITION, Sampler
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly


class Faces:
    """The faces at these slots, at some points of the triangle."""

    def __init__(self, sampler: Sampler, slots: Ints, points: Floats) -> None:
        self._elements, self._sides = slots >> 2, slots & 3
        self._points = [poly.inset(poly.on_face(side, points)) for side in range(4)]
        self.positions = np.empty((len(slots), len(points), 3))
        self._jacobians = np.empty((len(slots), len(points), 3, 3))
        for side, places in enumerate(self._points):
            chosen = self._sides == side
            self.positions[chosen] = sampler.Values(
                POSITION, "The mesh", places, self._elements[chosen]
            )
            self._jacobians[chosen] = sampler.Jacobians(places, self._elements[chosen])
        signs = np.sign(sampler.tets.geometry.determinants[self._elements])[:, None]
        normals = np.einsum(
            "ka,kiab->kib", signs * poly.AREA_NORMALS[self._sides], adjugates(self._jacobians)
        )
        self.areas = np.linalg.norm(normals, axis=2)
        """(face, point): the face's area, if it were everywhere as it is there."""
        self.normals = normals / self.areas[..., None]
        """Out of the element."""

    def Plain(self, coefficients: Floats) -> Floats:
        """(face, point, component)"""
        degree = poly.degree_of(coefficients.shape[1])
        basis = np.array([poly.basis(degree, places) for places in self._points])
        return basis[self._sides] @ coefficients[self._elements]

    def H(self, field: Floats) -> Floats:
        return np.einsum("kia,kiab->kib", self.Plain(field), np.linalg.inv(self._jacobians))

    def NormalFlux(self, flux: Floats) -> Floats:
        """B·n"""
        return (
            np.einsum("kia,ka->ki", self.Plain(flux), poly.AREA_NORMALS[self._sides]) / self.areas
        )
