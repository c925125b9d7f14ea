"""A flux whose normal component is continuous as a GridFunction of NGSolve's `HDiv`.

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
from ..numerics.runtime.threads import LIGHT_CHUNK, chunks
from . import pointwise
from .export import as_array, grid_function, new_space
from .sampling import Sampler
from .spaces import as_mask, as_scipy

# A hat function whose integral over a face is below this share of the face's area vanishes on it.
CORNER_SHARE = 1e-3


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


class _Numbering:
    """One dof for every face there ever was; the others of each present face; those inside."""

    def __init__(self, space: ngsolve.FESpace, tets: TetMesh, degree: int) -> None:
        places = _face_places(space.mesh, tets)
        self._places = np.empty((tets.count, 4), np.int64)
        np.put_along_axis(self._places, tets.origins, places[tets.cells.faces], axis=1)
        self._higher = (degree + 1) * (degree + 2) // 2 - 1
        self._inner = max(0, 3 * poly.dimension(degree) - 4 * (self._higher + 1))
        self._first_inner = space.ndof - tets.count * self._inner
        self._first_higher = self._first_inner - len(places) * self._higher
        self._lowest = np.flatnonzero(as_mask(space.FreeDofs())[: self._first_higher])

    def Dofs(self, elements: Ints) -> Ints:
        """(element, basis function)"""
        places = self._places[elements]
        higher = self._higher * places[:, :, None] + np.arange(self._higher)
        inner = self._inner * elements[:, None] + np.arange(self._inner)
        higher = higher.reshape(len(elements), -1)
        return np.hstack(
            [self._lowest[places], self._first_higher + higher, self._first_inner + inner]
        )


def _conversion(space: ngsolve.FESpace, tets: TetMesh, element: int, degree: int) -> Floats:
    """Takes our coefficients to NGSolve's on elements of this kind, if positively oriented."""
    basis = space.GetFE(ngsolve.ElementId(ngsolve.VOL, element))
    enclosing = max(degree, 1)  # order 0 is RT₀, between the constant and the linear fields
    native = poly.gauss_rule(enclosing + 1)[0][:, np.argsort(tets.origins[element])]
    shapes = np.array([basis.CalcShape(*point[:3]).NumPy().copy() for point in native])
    ours = shapes @ np.linalg.inv(tets.NativeFrames(np.array([element]))[0]).T
    coefficients = np.tensordot(ours, poly.projector(enclosing, enclosing + 1), (0, 1))
    matrix = coefficients.transpose(0, 2, 1).reshape(basis.ndof, -1)
    return np.linalg.inv(matrix) if degree else np.linalg.pinv(matrix)[:3]


def _add_flux(function: ngsolve.GridFunction, tets: TetMesh, flux: Floats) -> None:
    space, degree = function.space, poly.degree_of(flux.shape[1])
    numbering, values = _Numbering(space, tets, degree), np.zeros(space.ndof)
    kinds = tets.origins @ 4 ** np.arange(4)
    for kind in np.unique(kinds):
        elements = np.flatnonzero(kinds == kind)
        one = int(elements[0])
        expected = space.GetDofNrs(ngsolve.ElementId(ngsolve.VOL, one))
        if not np.array_equal(numbering.Dofs(elements[:1])[0], expected):
            raise CurlEstError(
                f"NGSolve {ngsolve.__version__} numbers the dofs of HDiv in an unknown way. "
                "Update ngs_curlest, or use an earlier NGSolve."
            )
        conversion = _conversion(space, tets, one, degree)
        conversion *= np.sign(np.linalg.det(tets.NativeFrames(elements[:1])))
        for first, last in chunks(len(elements), LIGHT_CHUNK):
            block = elements[first:last]
            signs = np.sign(tets.geometry.determinants[block])[:, None]
            values[numbering.Dofs(block)] = signs * flux[block].reshape(len(block), -1) @ conversion
    as_array(function.vec)[:] += values


def conforming(
    sampler: Sampler, flux: Floats, uniform: Floats | None, name: str
) -> ngsolve.GridFunction:
    """The sum of the flux and a uniform field."""
    space = new_space(ngsolve.HDiv, sampler.mesh, order=poly.degree_of(flux.shape[1]))
    function = grid_function(space, name)
    if uniform is not None:
        constant = ngsolve.CF(tuple(uniform))
        if sampler.tets.may_be_curved:  # the space need not hold it; this keeps div = 0
            function.Set(constant, dual=True)
        else:
            flux = flux.copy()
            flux[:, :1] += sampler.Polynomial(constant, name, 0, pointwise.FLUX)
    _add_flux(function, sampler.tets, flux)
    return function
