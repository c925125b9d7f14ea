"""A conforming flux or field as the dofs of NGSolve's `HDiv` or `HCurl`.

`Set(dual=True)` would solve a system on each element, costs many times η, and loses ten digits at
the highest degree. But NGSolve's basis depends on an element only through the order of its vertex
numbers, so 24 matrices convert all elements.
"""

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.reference.operators import added, tangential_trace
from ..numerics.runtime.threads import LIGHT_CHUNK, chunks
from . import pointwise
from .export import as_array, grid_function, new_space
from .sampling import Sampler
from .spaces import as_mask, as_scipy

# A hat function whose integral over a face is below this share of the face's area vanishes on it.
CORNER_SHARE = 1e-3
_NATIVE_EDGES = np.array([(3, 0), (3, 1), (3, 2), (0, 1), (0, 2), (1, 2)])
_EDGE_BY_ENDS = np.array([[0, 0, 1, 2], [0, 0, 3, 4], [1, 3, 0, 5], [2, 4, 5, 0]])


def _face_places(mesh: ngsolve.Mesh, tets: TetMesh) -> Ints:
    """Where each of our faces stands when they are sorted by NGSolve's numbers."""
    hat = new_space(ngsolve.H1, mesh, order=1).TrialFunction()
    face = new_space(ngsolve.FacetFESpace, mesh, order=0).TestFunction()
    form = ngsolve.BilinearForm(hat * face * ngsolve.dx(element_boundary=True))
    integrals = as_scipy(form.Assemble().mat).tocoo()
    on_face = (
        integrals.data > CORNER_SHARE * np.bincount(integrals.row, integrals.data)[integrals.row]
    )
    places = np.empty(tets.cells.face_count, np.int64)
    triangles = integrals.col[on_face].reshape(-1, 3).astype(np.int32)
    places[tets.cells.FindFaces(triangles)] = np.arange(len(triangles))
    return places


def edge_numbers(mesh: ngsolve.Mesh, tets: TetMesh) -> Ints:
    """NGSolve's number for each of our edges. It also counts edges that were bisected."""
    cells = tets.cells
    gradient = as_scipy(new_space(ngsolve.HCurl, mesh, order=0).CreateGradient()[0])
    rows = np.flatnonzero(np.diff(gradient.indptr) == 2)
    ends = np.sort(gradient[rows].indices.reshape(-1, 2), axis=1)
    own_ends = np.sort(cells.edge_ends, axis=1) if len(tets.pairs) else cells.edge_ends
    keys, ours = (pairs @ np.array([cells.vertex_count, 1]) for pairs in (ends, own_ends))
    order = np.argsort(keys)
    return rows[order[np.searchsorted(keys, ours, sorter=order)]]


class _Numbering:
    """One dof for every face (or edge) there ever was; the others of each present edge; those of
    each present face; those inside."""

    def __init__(self, space: ngsolve.FESpace, tets: TetMesh, kind: int) -> None:
        mesh = space.mesh
        cells = tets.cells
        self._groups: list[tuple[int, Ints, int]] = []
        places = _face_places(mesh, tets) if space.globalorder or kind == pointwise.FLUX else None
        edges = edge_numbers(mesh, tets) if kind == pointwise.FIELD else None
        if not tets.count:
            return
        element = mesh[ngsolve.ElementId(ngsolve.VOL, 0)]
        on_edge, on_face = (len(space.GetDofNrs(n[0])) for n in (element.edges, element.faces))
        inner = len(space.GetDofNrs(ngsolve.ElementId(ngsolve.VOL, 0))) - 6 * on_edge - 4 * on_face
        ranked = [(np.arange(tets.count)[:, None], tets.count, inner)]
        if places is not None:
            faces = np.empty((tets.count, 4), np.int64)
            np.put_along_axis(faces, tets.origins, places[cells.faces], axis=1)
            ranked.append((faces, len(places), on_face - (edges is None)))
        if edges is not None:
            ends = np.argsort(tets.origins, axis=1)[:, _NATIVE_EDGES]
            native = np.take_along_axis(cells.edges, _EDGE_BY_ENDS[ends[..., 0], ends[..., 1]], 1)
            ranked.append((np.argsort(np.argsort(edges))[native], len(edges), on_edge - 1))
        first = space.ndof
        for numbers, count, each in ranked:
            first -= count * each
            self._groups.insert(0, (first, numbers, each))
        if edges is None:
            self._groups.insert(0, (0, np.flatnonzero(as_mask(space.FreeDofs())[:first])[faces], 1))
        else:
            self._groups.insert(0, (0, edges[native], 1))

    def Dofs(self, elements: Ints) -> Ints:
        """(element, basis function)"""
        return np.hstack(
            [
                (first + each * numbers[elements, :, None] + np.arange(each)).reshape(
                    len(elements), -1
                )
                for first, numbers, each in self._groups
            ]
        )


_conversions: dict[tuple[int, ...], Floats] = {}


def _conversion(
    space: ngsolve.FESpace, tets: TetMesh, element: int, degree: int, kind: int
) -> Floats:
    """Takes our coefficients to NGSolve's on elements of this kind, if positively oriented."""
    basis = space.GetFE(ngsolve.ElementId(ngsolve.VOL, element))
    key = (kind, degree, basis.ndof, *tets.origins[element], *tets.cells.corners[element].argsort())
    if key not in _conversions:
        enclosing = max(degree, 1)  # order 0 is RT₀, between the constant and the linear fields
        native = poly.gauss_rule(enclosing + 1)[0][:, np.argsort(tets.origins[element])]
        shapes = np.array([basis.CalcShape(*point[:3]).NumPy().copy() for point in native])
        frame = tets.NativeFrames(np.array([element]))[0]
        if kind == pointwise.FLUX:
            frame = np.linalg.inv(frame).T * np.sign(np.linalg.det(frame))
        coefficients = np.tensordot(
            shapes @ frame, poly.projector(enclosing, enclosing + 1), (0, 1)
        )
        matrix = coefficients.transpose(0, 2, 1).reshape(basis.ndof, -1)
        sizes = np.linalg.norm(matrix, axis=1)
        inverse = np.linalg.pinv(matrix / sizes[:, None]) / sizes
        _conversions[key] = inverse[: 3 * poly.dimension(degree)]
    return _conversions[key]


def face_functions(space: ngsolve.FESpace, tets: TetMesh, slots: Ints) -> tuple[Ints, Floats]:
    """For an `HCurl` space: the dofs that belong to each of these faces, and their traces there.

    The shapes are (face, function) and (face, moment, function).
    """
    elements, sides = slots >> 2, slots & 3
    degree = space.globalorder
    first = space.mesh[ngsolve.ElementId(ngsolve.VOL, 0)]
    on_edge, on_face = (len(space.GetDofNrs(nodes[0])) for nodes in (first.edges, first.faces))
    native_sides = tets.origins[elements, sides].astype(int)
    columns = 6 * on_edge + on_face * native_sides[:, None] + np.arange(on_face)
    dofs = np.take_along_axis(_Numbering(space, tets, pointwise.FIELD).Dofs(elements), columns, 1)
    # The space is conforming, so the traces depend only on the order of the face's own numbers.
    orders = np.argsort(tets.cells.FaceCorners(tets.cells.faces.ravel()[slots]), axis=1) @ (9, 3, 1)
    _, samples, kinds = np.unique(orders, return_index=True, return_inverse=True)
    traces = []
    for row in samples:
        functions = np.linalg.pinv(
            _conversion(space, tets, int(elements[row]), degree, pointwise.FIELD)
        )
        traces.append(tangential_trace(degree)[sides[row]] @ functions[columns[row]].T)
    return dofs, np.array(traces)[kinds]


def dofs_of(space: ngsolve.FESpace, tets: TetMesh, coefficients: Floats, kind: int) -> Floats:
    """For a FLUX or a FIELD that lies in the space."""
    degree = poly.degree_of(coefficients.shape[1])
    numbering = _Numbering(space, tets, kind)
    values = np.zeros(space.ndof)
    signs = np.sign(tets.geometry.determinants) if kind == pointwise.FLUX else np.ones(tets.count)
    kinds = tets.origins @ 4 ** np.arange(4) + 4**4 * tets.NumberOrders()
    for elements in (np.flatnonzero(kinds == one) for one in np.unique(kinds)):
        one = int(elements[0])
        expected = space.GetDofNrs(ngsolve.ElementId(ngsolve.VOL, one))
        if not np.array_equal(numbering.Dofs(elements[:1])[0], expected):
            raise CurlEstError(
                f"NGSolve {ngsolve.__version__} numbers the dofs of {type(space).__name__} in an "
                "unknown way. Update ngs_curlest, or use an earlier NGSolve."
            )
        conversion = _conversion(space, tets, one, degree, kind)
        for first, last in chunks(len(elements), LIGHT_CHUNK):
            block = elements[first:last]
            flat = coefficients[block].reshape(len(block), -1)
            values[numbering.Dofs(block)] = signs[block, None] * flat @ conversion
    return values


def conforming(
    sampler: Sampler, flux: Floats, uniform: Floats | None, name: str
) -> ngsolve.GridFunction:
    """The sum of the flux and a uniform field."""
    constant = None if uniform is None else ngsolve.CF(tuple(uniform))
    # `Set` is not safe under MPI. There the degree rises to that of the field on curved elements.
    if constant is not None and (sampler.ranks.is_distributed or not sampler.tets.may_be_curved):
        degree = 2 * sampler.jacobian_degree
        flux = added(flux, sampler.Polynomial(constant, name, degree, pointwise.FLUX))
        constant = None
    space = new_space(ngsolve.HDiv, sampler.mesh, order=poly.degree_of(flux.shape[1]))
    function = grid_function(space, name)
    if constant is not None:  # the space need not hold it; this keeps div = 0
        function.Set(constant, dual=True)
    as_array(function.vec)[:] += dofs_of(space, sampler.tets, flux, pointwise.FLUX)
    return function
