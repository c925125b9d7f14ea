"""Norms and μH for arrays of coefficients, with one tensor for each element."""

from functools import cached_property

import numpy as np

from ..fields import pointwise
from ..fields.sampling import Sampler
from ..numerics.arrays import Floats, Ints
from ..numerics.runtime.threads import LIGHT_CHUNK, run_chunks


def multiply(tensors: Floats, values: Floats) -> Floats:
    """See `pointwise.multiply`."""
    result = np.empty(values.shape)
    arrays = tensors, np.ascontiguousarray(values), result
    run_chunks(pointwise.multiply, len(values), _chunk(values), *arrays)
    return result


def quadratic_forms(tensors: Floats, values: Floats, less: Floats | None = None) -> Floats:
    """See `pointwise.quadratic_forms`."""
    result = np.empty(len(values))
    less = np.empty((len(values), 0, 3)) if less is None else less
    arrays = tensors, np.ascontiguousarray(values), np.ascontiguousarray(less), result
    run_chunks(pointwise.quadratic_forms, len(values), _chunk(values), *arrays)
    return result


def metrics(jacobians: Floats, mu: Floats) -> tuple[Floats, Floats]:
    """See `pointwise.metrics`."""
    metric, inverse = np.empty((*mu.shape[:2], 6)), np.empty((*mu.shape[:2], 6))
    run_chunks(pointwise.metrics, len(mu), _chunk(mu), jacobians, mu, metric, inverse)
    return metric, inverse


def _chunk(values: Floats) -> int:
    return 16 * LIGHT_CHUNK // (3 + values.shape[1])


class Metric:
    """G = DFᵀ χ DF / |det DF| and its `inverse`, each (element, 1, 6).

    A *field* is pulled back as H is, a *flux* as B is; G⁻¹ takes the one to the other.
    """

    def __init__(self, sampler: Sampler, metric: Floats, inverse: Floats) -> None:
        self.sampler = sampler
        self.ranks = sampler.ranks
        self.metric, self.inverse = metric, inverse

    def Flux(self, field: Floats) -> Floats:
        """μ·field"""
        return multiply(self.inverse, field)

    def FieldSquares(self, field: Floats) -> Floats:
        """‖field‖²_μ on each element."""
        return quadratic_forms(self.inverse, field)

    def FluxSquares(self, flux: Floats) -> Floats:
        """‖flux‖²_χ on each element."""
        return quadratic_forms(self.metric, flux)

    def Pairing(self, flux: Floats, field: Floats) -> float:
        """(flux, field) over the mesh, in which the metric cancels."""
        shared = min(flux.shape[1], field.shape[1])
        return self.ranks.Total(np.vdot(flux[:, :shared], field[:, :shared]))

    def Eigenvalues(self, inverse: Floats, elements: Ints | slice) -> Floats:
        """(element, point): bounds on those of μ, as carried to the straight element."""
        geometry = self.sampler.tets.geometry
        frames = geometry.jacobians[elements]
        largest = np.empty(inverse.shape[:2])
        run_chunks(pointwise.row_sums, len(largest), _chunk(inverse), frames, inverse, largest)
        return largest / (6 * geometry.volumes[elements, None])

    @cached_property
    def mu_max(self) -> Floats:
        """For each element, a bound on the eigenvalues of μ."""
        return self.Eigenvalues(self.inverse, slice(None))[:, 0]
