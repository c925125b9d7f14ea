"""The signs of NGSolve's `Periodic` space, which does not tell its phases."""

import ngsolve
import numpy as np

from ..mesh.topology.gluing import matched_faces
from ..mesh.topology.repeats import Signs
from ..numerics.reference.operators import tangential_trace
from . import pointwise
from .export import as_array, grid_function
from .sampling import Sampler
from .spaces import degree_of_space


def _used_numbers(space: ngsolve.FESpace) -> list[int]:
    """Of the identifications whose edges have the dofs of their images."""
    pairs = {
        number: edges
        for edges, number in space.mesh.GetPeriodicNodePairs(ngsolve.EDGE)
        if edges[0] != edges[1]
    }
    return [
        number
        for number, edges in pairs.items()
        if len({space.GetDofNrs(ngsolve.NodeId(ngsolve.EDGE, edge))[0] for edge in edges}) == 1
    ]


def signs_of(space: ngsolve.FESpace) -> Signs:
    """Read from a random member. Any other phase than ±1 shows later, as a jump of the field."""
    if not isinstance(space, ngsolve.Periodic):
        return ()
    sampler = Sampler(space.mesh)
    sampler.ranks.RequireSerial("A Periodic space")
    tets = sampler.tets
    member = grid_function(space)
    as_array(member.vec)[:] = np.random.default_rng(0).normal(size=space.ndof)
    degree = degree_of_space(space) + 1
    field = sampler.Polynomial(member, "H", degree, pointwise.FIELD).reshape(tets.count, -1)
    signs = [0] * space.mesh.ngmesh.GetNrIdentifications()
    for number in _used_numbers(space):
        images = np.full(len(tets.points), -1)
        sources, targets = tets.pairs[tets.pairs[:, 2] == number, :2].T
        images[sources] = targets
        slots = matched_faces(tets.cells, tets.geometry, images)
        traces = np.einsum("skmi,ski->skm", tangential_trace(degree)[slots & 3], field[slots >> 2])
        signs[number] = 1 if np.vdot(*traces) >= 0 else -1
    return tuple(signs)
