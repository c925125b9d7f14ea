"""Evaluating CoefficientFunctions at the same reference points of many elements."""

from collections.abc import Iterator
from functools import cache, cached_property

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.topology.repeats import Signs
from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.progress import progress_bar
from ..numerics.runtime.threads import LIGHT_CHUNK, chunks, run_chunks
from . import pointwise

POSITION = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))
BLOCK_POINTS = 1 << 19
"""Points that are evaluated at once. It bounds the memory that sampling takes."""

# A Jacobian that differs less from that of the straight element is round-off, relative to the
# element's size and to its distance from the origin.
STRAIGHT_TOLERANCE = 1e-12
FIT_TOLERANCE = 1e-8

_IRREGULAR_POINTS = np.array(
    [[0.13, 0.21, 0.29, 0.37], [0.61, 0.07, 0.2, 0.12], [0.1, 0.7, 0.15, 0.05]]
)


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Points, and the matrix that gives the coefficients and the misfit at one further point."""
    nodes = poly.inset(poly.lattice(degree), 0.01)
    further = _IRREGULAR_POINTS[:1]
    fit = np.linalg.inv(poly.basis(degree, nodes))
    matrix = np.block([[fit, np.zeros((len(fit), 1))], [poly.basis(degree, further) @ fit, -1.0]])
    return np.vstack([nodes, further]), matrix


class Sampler:
    """Samples on the mesh as it is now. Points refer to the corners in ascending order."""

    def __init__(self, mesh: ngsolve.Mesh, periodic: Signs = ()) -> None:
        self.mesh = mesh
        self.tets = read_mesh(mesh).Glued(periodic)
        self.ranks = self.tets.ranks
        self.everywhere = np.arange(self.tets.count)
        rule = ngsolve.IntegrationRule([(0.25, 0.25, 0.25)], [1.0])
        self._template = mesh.MapToAllElements(rule, ngsolve.VOL)[:1].copy()

    def Blocks(self, elements: Ints, point_count: int, task: str) -> Iterator[slice]:
        """Parts of `elements` that are small enough to be sampled at once."""
        with progress_bar(task, len(elements), "elements") as bar:
            for first, last in chunks(len(elements), BLOCK_POINTS // point_count):
                yield slice(first, last)
                bar.update(last - first)

    def Values(
        self, function: ngsolve.CoefficientFunction, name: str, points: Floats, elements: Ints
    ) -> Floats:
        """(element, point, component), all finite."""
        if not len(elements):
            return np.empty((0, len(points), function.dim))
        words = np.empty((len(elements) * len(points), self._template.itemsize // 8), np.int64)
        places = words.view(self._template.dtype)[:, 0]
        targets = words, places["x"], places["y"], places["z"], places["nr"]
        sources = self._template.view(np.int64), points, elements, self.tets.origins
        run_chunks(pointwise.place_points, len(elements), _chunk(points), *sources, *targets)
        try:
            values = function(places).reshape(len(elements), len(points), function.dim)
        except Exception as error:
            raise CurlEstError(f"{name} cannot be evaluated inside the mesh: {error}") from error
        if not np.isfinite(values.sum()):
            element = elements[np.argmin(np.isfinite(values).all(axis=(1, 2)))]
            raise CurlEstError(
                f"{name} is NaN or infinite {self.tets.Where(element)}. Make it finite everywhere."
            )
        return values

    def OnFaces(
        self,
        function: ngsolve.CoefficientFunction,
        name: str,
        points: Floats,
        slots: Ints,
        inset: float = 0.0,
    ) -> Floats:
        """(face, point, component), for points of the triangle, moved so far into the element."""
        values = np.empty((len(slots), len(points), function.dim))
        for side in range(4):
            places = poly.inset(poly.on_face(side, points), inset)
            chosen = slots & 3 == side
            values[chosen] = self.Values(function, name, places, slots[chosen] >> 2)
        return values

    def ValuesAt(
        self, function: ngsolve.CoefficientFunction, points: Floats, elements: Ints
    ) -> Floats:
        """As `Values`, for points (element, point, 4) of each element's own; NaN is allowed."""
        native = np.empty(points.shape)
        np.put_along_axis(native, self.tets.origins[elements, None].astype(int), points, axis=2)
        places = np.repeat(self._template, points.shape[0] * points.shape[1])
        places["nr"] = np.repeat(elements, points.shape[1])
        for axis, name in enumerate("xyz"):
            places[name] = native[:, :, axis].ravel()
        values = function(places) if len(places) else np.empty(0)
        return values.reshape(*points.shape[:2], function.dim)

    def Jacobians(self, points: Floats, elements: Ints) -> Floats:
        """(element, point, 3, 3), with the curvature."""
        bent = self.curved[elements]
        if bent.any():
            rows, coefficients = self._jacobian_polynomials
            basis = poly.basis(self.jacobian_degree, points)
            on_bent = (basis @ coefficients[rows[elements[bent]]]).reshape(-1, len(points), 3, 3)
            if bent.all():
                return on_bent
        result = np.repeat(self.tets.geometry.jacobians[elements, None], len(points), axis=1)
        if bent.any():
            result[bent] = on_bent
        return result

    def JacobiansAt(self, points: Floats, elements: Ints) -> Floats:
        """(element, 3, 3), at one point of each element's own."""
        result = self.tets.geometry.jacobians[elements]
        bent = self.curved[elements]
        if bent.any():
            rows, coefficients = self._jacobian_polynomials
            basis = poly.basis(self.jacobian_degree, points[bent])[:, None]
            result[bent] = (basis @ coefficients[rows[elements[bent]]]).reshape(-1, 3, 3)
        return result

    @cached_property
    def jacobian_degree(self) -> int:
        return max(1, self.tets.curve_order - 1) if self.tets.may_be_curved else 0

    @cached_property
    def _jacobian_polynomials(self) -> tuple[Ints, Floats]:
        """Each curved element's row, and (row, function, 9). NGSolve evaluates them more slowly."""
        degree = self.jacobian_degree
        elements = np.flatnonzero(self.curved)
        points, matrix = _interpolation(degree)
        values = self._native_jacobians(points, elements).reshape(len(elements), len(points), 9)
        fit = matrix @ values
        if np.abs(fit[:, -1]).max() > FIT_TOLERANCE * np.abs(values).max():
            raise CurlEstError(
                "The mesh is curved beyond its stated order. Call mesh.Curve(order)."
            )
        return np.cumsum(self.curved) - 1, fit[:, :-1].copy()

    def _native_jacobians(self, points: Floats, elements: Ints) -> Floats:
        native = self.Values(ngsolve.specialcf.JacobianMatrix(3), "The mesh", points, elements)
        frames = self.tets.NativeFrames(elements)
        return native.reshape(len(elements), len(points), 3, 3) @ frames[:, None]

    @cached_property
    def curved(self) -> Bools:
        """For each element, whether it differs from the straight one with its vertices."""
        tets = self.tets
        curved = np.zeros(tets.count, bool)
        if tets.may_be_curved:
            reach = np.abs(tets.points).max(initial=0.0)
            for block in self.Blocks(self.everywhere, len(_IRREGULAR_POINTS), "reading the mesh"):
                actual = self._native_jacobians(_IRREGULAR_POINTS, self.everywhere[block])
                bend = np.abs(actual - tets.geometry.jacobians[block, None]).max(axis=(1, 2, 3))
                curved[block] = bend > STRAIGHT_TOLERANCE * (tets.geometry.diameters[block] + reach)
        return curved

    def PullBack(self, values: Floats, kind: int | None, points: Floats, elements: Ints) -> Floats:
        """Map sampled vectors to the reference element, in place. None leaves them as they are."""
        if kind is None:
            return values
        bent = np.flatnonzero(self.curved[elements])
        on_bent = values[bent]
        straight = self.tets.geometry.jacobians.take(elements, axis=0)[:, None]
        run_chunks(pointwise.pull_back, len(values), _chunk(points), kind, straight, values)
        if len(bent):
            pointwise.pull_back(0, len(bent), kind, self.Jacobians(points, elements[bent]), on_bent)
            values[bent] = on_bent
        return values

    @cached_property
    def positions(self) -> Floats:
        """(element, function, 3): the maps of the elements."""
        return self.Polynomial(POSITION, "The mesh", self.jacobian_degree + 1, None)

    def Polynomial(
        self, function: ngsolve.CoefficientFunction, name: str, degree: int, kind: int | None
    ) -> Floats:
        """(element, function, 3): a vector field whose pull-back is a polynomial of this degree."""
        points, matrix = _interpolation(degree)
        result = np.empty((self.tets.count, len(matrix) - 1, 3))
        checks = np.empty((self.tets.count, 2))
        for block in self.Blocks(self.everywhere, len(points), f"reading {name}"):
            elements = self.everywhere[block]
            values = self.PullBack(
                self.Values(function, name, points, elements), kind, points, elements
            )
            arrays = matrix, values, result[block], checks[block]
            run_chunks(pointwise.interpolate, len(values), _chunk(points), *arrays)
        if checks[:, 0].max(initial=0.0) > FIT_TOLERANCE * self.ranks.Largest(checks[:, 1]):
            raise CurlEstError(
                f"{name} is not a polynomial of degree {degree} "
                f"{self.tets.Where(int(checks[:, 0].argmax()))}. Use a space of one uniform order."
            )
        return result


def _chunk(points: Floats) -> int:
    return 4 * LIGHT_CHUNK // len(points)
