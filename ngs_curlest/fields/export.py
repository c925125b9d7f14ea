"""Arrays of coefficients as NGSolve GridFunctions."""

import ngsolve
import numpy as np

from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from ..numerics.reference import polynomials as poly
from .pointwise import FIELD, FLUX


def grid_function(space: ngsolve.FESpace, name: str = "field") -> ngsolve.GridFunction:
    """A GridFunction that NGSolve never prolongates on its own.

    Its prolongation overruns memory unless the space has been through every level of the mesh.
    """
    function = ngsolve.GridFunction(space, name=name, autoupdate=False, nested=False)
    function.vec.SetParallelStatus(ngsolve.la.PARALLEL_STATUS.CUMULATED)
    return function


def new_space(kind: type[ngsolve.FESpace], mesh: ngsolve.Mesh, **flags: object) -> ngsolve.FESpace:
    """A space that `Refine()` leaves alone: NGSolve's automatic update can crash."""
    ranks_of(mesh).Agree()
    return kind(mesh, autoupdate=False, **flags)


def as_array(vector: ngsolve.BaseVector) -> Floats:
    """A view of a vector."""
    return vector.FV().NumPy()


def elementwise(mesh: ngsolve.Mesh, values: Floats, name: str) -> ngsolve.GridFunction:
    """One number on each element."""
    function = grid_function(new_space(ngsolve.L2, mesh, order=0), name)
    as_array(function.vec)[:] = values
    return function


def _broken(
    mesh: ngsolve.Mesh, tets: TetMesh, coefficients: Floats, frames: Floats, **mapping: bool
) -> ngsolve.GridFunction:
    """`frames` take our components to those on NGSolve's reference element."""
    degree = poly.degree_of(coefficients.shape[1])
    function = grid_function(new_space(ngsolve.VectorL2, mesh, order=degree, **mapping))
    if not tets.count:
        return function
    # NGSolve's L2 basis, like ours, is the same on all elements once their corners are sorted.
    orders = tets.NumberOrders()
    components = (frames @ coefficients.transpose(0, 2, 1)).transpose(1, 0, 2)
    values = as_array(function.vec).reshape(components.shape)
    is_uniform = not orders.any()
    for first in [0] if is_uniform else np.unique(orders, return_index=True)[1].tolist():
        element = function.space.components[0].GetFE(ngsolve.ElementId(ngsolve.VOL, first))
        native = poly.gauss_rule(degree + 1)[0][:, np.argsort(tets.origins[first])]
        shapes = np.array([element.CalcShape(*point[:3]).NumPy().copy() for point in native])
        to_ngsolve = np.linalg.inv(poly.projector(degree, degree + 1) @ shapes)
        alike = slice(None) if is_uniform else orders == orders[first]
        values[:, alike] = components[:, alike] @ to_ngsolve.T
    return function


def broken(
    mesh: ngsolve.Mesh, tets: TetMesh, coefficients: Floats, kind: int | None
) -> ngsolve.GridFunction:
    """A FLUX, a FIELD or (None) three scalars, in a space without continuity."""
    frames = tets.NativeFrames(np.arange(tets.count))
    if kind == FLUX:
        frames *= np.sign(np.linalg.det(frames) * tets.geometry.determinants)[:, None, None]
        return _broken(mesh, tets, coefficients, frames, piola=True)
    if kind == FIELD:
        frames = np.linalg.inv(frames).transpose(0, 2, 1)
        return _broken(mesh, tets, coefficients, frames, covariant=True)
    return _broken(mesh, tets, coefficients, np.eye(3))
