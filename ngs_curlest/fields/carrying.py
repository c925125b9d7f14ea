"""Carrying a GridFunction through a bisection, which NGSolve would wipe or coarsen it in."""

from collections.abc import Iterator

import ngsolve
import numpy as np

from ..errors import CurlEstError, warn
from ..mesh.topology.netgen_tables import bisection_parents, unmoved_points
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import chunks
from . import export, pointwise
from .expressions import Function
from .sampling import BLOCK_POINTS, Sampler
from .witness import layers

CARRIED_TOLERANCE = 1e-7
"""Relative to the largest coefficient: how well the new function must equal the old one."""
DISTORTION = 0.2
"""Where the elements move with the geometry, a function's mean size may change by this share."""
_NESTING_SLACK = 1e-6


class Descent:
    """Where the elements of a refined mesh lie in those of the `coarse` one, `levels` ago."""

    def __init__(self, coarse: TetMesh, levels: int, fine: Sampler) -> None:
        mesh = fine.mesh
        self.parents: Ints = bisection_parents(mesh.ngmesh, coarse.count)
        unmoved = unmoved_points(mesh, coarse.points, levels)
        origins = coarse.points[coarse.cells.corners[self.parents, :1]]
        inverses = np.linalg.inv(coarse.geometry.jacobians)[self.parents]
        local = (unmoved[fine.tets.cells.corners] - origins) @ inverses.transpose(0, 2, 1)
        self.corners = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
        """(element, corner, 4): barycentric coordinates in the parent."""
        self.is_nested = self.corners.min() > -_NESTING_SLACK

    def Restricted(self, coefficients: Floats, kind: int | None) -> Floats:
        """Polynomials on the parents as polynomials on their children."""
        return _onto(self.corners, coefficients[self.parents], kind)


def _onto(places: Floats, coefficients: Floats, kind: int | None) -> Floats:
    """In place: onto the tetrahedra whose corners have these barycentric coordinates."""
    degree = poly.degree_of(coefficients.shape[1])
    points = poly.gauss_rule(degree + 1)[0]
    for first, last in chunks(len(places), BLOCK_POINTS // len(points) // coefficients.shape[1]):
        corners = places[first:last]
        basis = poly.basis(degree, (points @ corners).reshape(-1, 4))
        values = basis.reshape(len(corners), len(points), -1) @ coefficients[first:last]
        if kind is not None:
            maps = (corners[:, 1:, 1:] - corners[:, :1, 1:]).transpose(0, 2, 1)
            pointwise.pull_back(0, len(values), kind, maps[:, None].copy(), values)
        coefficients[first:last] = poly.projector(degree, degree + 1) @ values
    return coefficients


def from_ascending(tets: TetMesh, field: Floats) -> Floats:
    """A field that was stored for corners in the order of their numbers, as older pickles are."""
    if not len(tets.pairs):
        return field
    places = tets.cells.corners.argsort(axis=1).argsort(axis=1)
    return _onto(np.eye(4)[places], field.copy(), pointwise.FIELD)


def _mappings(field: ngsolve.GridFunction) -> list[int | None]:
    """How its values may be mapped to a curved element. A wrapped space does not tell.

    Unlike FLUX, CURRENT stays a polynomial where an element is folded.
    """
    flags = field.space.flags.ToDict()
    if isinstance(field.space, ngsolve.HDiv) or flags.get("piola"):
        return [pointwise.CURRENT]
    if isinstance(field.space, ngsolve.HCurl) or flags.get("covariant"):
        return [pointwise.FIELD]
    return [None, pointwise.FIELD, pointwise.CURRENT] if field.dim == 3 else [None]


def _broken(sampler: Sampler, coefficients: Floats, kind: int | None) -> Function:
    if kind == pointwise.CURRENT:
        signs = np.sign(sampler.tets.geometry.determinants)[:, None, None]
        coefficients = signs * coefficients
        kind = pointwise.FLUX
    return export.broken(sampler.mesh, sampler.tets, coefficients, kind)


def _mean_size(field: ngsolve.GridFunction, mesh: ngsolve.Mesh) -> float:
    order = 2 * field.space.globalorder + 2
    total, volume = ngsolve.Integrate(ngsolve.CF((field.Norm() ** 2, 1)), mesh, order=order)
    return (total / volume) ** 0.5


class Carried:
    """The values of a GridFunction, read before its mesh is refined."""

    def __init__(self, field: ngsolve.GridFunction, name: str, sampler: Sampler) -> None:
        self._field = field
        self._name = name
        self._size = _mean_size(field, sampler.mesh)
        flags = field.space.flags.ToDict()
        self._degree = 1 + max(
            field.space.globalorder, *(int(v) for k, v in flags.items() if k.startswith("order")), 0
        )
        for self._kind in _mappings(field):
            try:
                self._coefficients = self._read(sampler)
                return
            except CurlEstError as error:
                fault = error
        raise self._refusal(f"cannot be carried to a refined mesh: {fault}") from fault

    def _refusal(self, fault: str) -> CurlEstError:
        return CurlEstError(
            f"The GridFunction in {self._name} {fault} Give it as a formula, or set it into H1, "
            "L2, HCurl or HDiv of one order."
        )

    def _read(self, sampler: Sampler) -> list[Floats]:
        """Layer by layer, real and imaginary part by part, three components at a time."""
        dim = self._field.dim
        triples = []
        for layer in layers(self._field):
            for part in (layer.real, layer.imag) if layer.is_complex else (layer,):
                flat = [ngsolve.CF(part, dims=(dim,))[i] for i in range(dim)] + [0, 0]
                triples += [ngsolve.CF(tuple(flat[i : i + 3])) for i in range(0, dim, 3)]
        return [sampler.Polynomial(part, "it", self._degree, self._kind) for part in triples]

    def _joined(self, triples: Iterator[Function]) -> Function:
        """The next real function, in the field's shape."""
        field = self._field
        parts = [next(triples) for _ in range(0, field.dim, 3)]
        entries = tuple(part[i] for part in parts for i in range(3))[: field.dim]
        return ngsolve.CF(entries, dims=tuple(field.dims)) if field.dims else entries[0]

    def Restore(self, descent: Descent, sampler: Sampler) -> None:
        """Give the function its values again, on the refined mesh."""
        field = self._field
        wanted = [descent.Restricted(part, self._kind) for part in self._coefficients]
        triples = (_broken(sampler, part, self._kind) for part in wanted)
        field.space.Update()
        field.Update()
        for layer in range(len(field.vecs)):
            function = self._joined(triples)
            if field.is_complex:
                function = function + 1j * self._joined(triples)
            field.Set(function, mdcomp=layer)
        size = max(np.abs(part).max() for part in wanted)
        misfit = max(np.abs(a - b).max() for a, b in zip(self._read(sampler), wanted, strict=True))
        if not (descent.is_nested and misfit <= CARRIED_TOLERANCE * size):
            raise self._refusal("has lost its values in the refinement. Set it again.")
        if abs(_mean_size(field, sampler.mesh) - self._size) > DISTORTION * self._size:
            warn(
                f"The GridFunction in {self._name} has been distorted, since the refinement moved "
                "elements that fitted the geometry badly. Set it again, or start from a finer mesh."
            )
