"""The potential of least energy outside, on the whole of Γ. Only rank 0 has it."""

import numpy as np

from ...numerics.arrays import Floats, add_up
from ...numerics.linalg.assembly import from_blocks, selection
from ...numerics.linalg.cholesky import cholesky
from ...numerics.reference.polynomials import dimension
from .net import Net


class Continuation:
    """Traces come and go as (face, function). `blocks` are those of `Basis.Matrices`."""

    def __init__(self, net: Net, degree: int, blocks: Floats) -> None:
        on_edge = degree - 1
        inside = dimension(degree - 3, 2)
        vertices, edges = net.vertex_ties, net.edge_ties
        grounded = net.StillVertices(net.outlets)
        free = np.concatenate(
            [
                ~grounded & vertices.is_master,
                np.repeat(~net.outlets & edges.is_master, on_edge),
                np.ones(net.count * inside, bool),
            ]
        )
        of_edges = net.vertex_count + on_edge * edges.masters[net.edges, None] + np.arange(on_edge)
        of_faces = len(free) - 1 - np.arange(net.count * inside).reshape(net.count, inside)
        dofs = np.hstack([vertices.masters[net.corners], of_edges.reshape(net.count, -1), of_faces])
        of_sides = np.repeat(edges.signs[net.edges], on_edge, axis=1)
        self._signs = np.hstack([vertices.signs[net.corners], of_sides, np.ones(of_faces.shape)])
        self._is_floating = not grounded.any()
        self._hat_count = int(free[: net.vertex_count].sum())
        count = int(free.sum())
        self._count = count
        self._numbers = numbers = np.where(free, np.cumsum(free) - 1, -1)[dofs]
        self._holders = add_up(numbers + 1, np.ones(numbers.shape), count + 1)[numbers + 1]
        modes = blocks.shape[1] // numbers.shape[1]
        in_modes = np.where(
            numbers[..., None] < 0, -1, numbers[..., None] + count * np.arange(modes)
        )
        self._spread = selection(in_modes, count * modes, self._signs[..., None])
        matrix = from_blocks(blocks, self._spread)
        self._lowest, self._coupling = matrix[:count, :count], matrix[count:, :count]
        self._inverse = cholesky(matrix[count:, count:])

    def _joined(self, traces: Floats) -> Floats:
        trace = np.empty(self._count + 1)
        trace[self._numbers] = self._signs * traces
        return trace[:-1]

    def _shares(self, values: Floats) -> Floats:
        """They add up to the values."""
        return self._signs * np.append(values, 0.0)[self._numbers] / self._holders

    def _moments(self, trace: Floats) -> Floats:
        return self._lowest @ trace - self._coupling.T @ self._inverse(self._coupling @ trace)

    def Moments(self, traces: Floats) -> Floats:
        """Shares of the derivative of the energy."""
        return self._shares(self._moments(self._joined(traces)))

    def Coefficients(self, traces: Floats) -> Floats:
        """(face, function, mode)"""
        trace = self._joined(traces)
        coefficients = self._spread @ np.append(trace, -self._inverse(self._coupling @ trace))
        return coefficients.reshape(*traces.shape, -1)

    def Fitted(self, slopes: Floats, given: Floats) -> Floats:
        """Shares of the trace whose gradients, by the matrix `slopes`, are nearest to `given`."""
        spread = selection(self._numbers, self._count, self._signs)
        first = int(self._is_floating)
        matrix = from_blocks(np.repeat([slopes.T @ slopes], len(given), axis=0), spread)
        load = spread.T @ (given @ slopes).ravel()
        trace = np.zeros(self._count)
        inverse = cholesky(matrix[first:, first:])
        for _ in range(2):
            trace[first:] += inverse((load - matrix @ trace)[first:])
        if first:  # nothing fixes the constant but the energy
            constant = (np.arange(len(trace)) < self._hat_count).astype(float)
            moments = self._moments(constant)
            trace -= (moments @ trace) / (moments @ constant) * constant
        return self._shares(trace)
