"""What an estimator returns."""

import html
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..certify.energy import energy
from ..certify.lower import lower_bound
from ..certify.solver_error import solver_error
from ..errors import CurlEstError
from ..fields import export
from ..fields.freshness import fingerprint
from ..fields.hdiv import conforming
from ..mesh import marking
from ..mesh.topology.tetmesh import is_current
from ..model.medium import root_of_sum
from ..numerics.arrays import Bools, Floats
from ..numerics.calls import working_on
from ..numerics.parallel import ranks
from ..reconstruct.periods import Periods

Value = TypeVar("Value")

MISFIT_FACTOR = 100.0
"""An η this many times the field is more likely a slip in the input than an error."""


class on_first_use(Generic[Value]):
    """A property that is computed once, and only while mesh and field are those of the estimate."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, estimate: Any, owner: type | None = None) -> Value:
        if estimate is None:
            return self  # type: ignore[return-value]
        name = self._compute.__name__
        with working_on(estimate._mesh):
            estimate._require_same_field(name)
            value = estimate.__dict__[name] = self._compute(estimate)
        return value


class Estimate:
    """The error of one field on one mesh. Made by `Estimator.Estimate()`.

    `eta` and `indicators` are there at once. The rest is computed on first use, and raises a
    `CurlEstError` if the mesh, the field or the data have changed by then. Errors are in the
    norm ‖·‖_μ.
    """

    def __init__(self, certificate: Certificate, watched: ngsolve.GridFunction) -> None:
        self._certificate, self._pair = certificate, certificate.pair
        self._mesh = watched.space.mesh
        self._watched, self._values = watched, export.as_array(watched.vec).copy()
        self._data = self._fingerprint()
        self.eta: float = self._pair.eta
        """The paper's estimator η = ‖H_h − χB_h‖_μ."""
        self.indicators: Floats = np.sqrt(self._pair.squares)
        """η_K by element number; under MPI, of this rank's elements."""
        self.norm: float = self._pair.norm
        """‖H_h‖_μ, which relative errors refer to."""
        self.ndof: int = watched.space.ndofglobal + getattr(self._mesh, "_bisected_edges", 0)
        self.elements: int = int(ranks.total(len(self.indicators)))
        if ranks.is_distributed():  # or asking on one rank alone would wait for the others
            _ = self.periods, self.bound, self.lower_bound, self.energy

    def _fingerprint(self) -> int:
        medium, source = self._pair.medium, self._certificate.source
        functions = [medium.material.mu, medium.material.remanence]
        return fingerprint(medium.sampler, functions + (source.Formulas() if source else []))

    def _require_same_mesh(self, name: str) -> None:
        if not is_current(self._pair.domain.tets, self._mesh):
            raise CurlEstError(
                f"The mesh has changed since this estimate was made, so it cannot give {name} any "
                "more. Ask before Refine(), or solve again and make a new estimate."
            )

    def _require_same_field(self, name: str) -> None:
        self._require_same_mesh(name)
        if not np.array_equal(self._values, export.as_array(self._watched.vec)):
            raise CurlEstError(
                f"The field has changed since this estimate was made, so it cannot give {name} any "
                "more. Ask before the next solve, or make a new estimate."
            )
        if self._data != self._fingerprint():
            raise CurlEstError(
                f"J, mu or the remanence has changed since this estimate was made, so it cannot "
                f"give {name} any more. Ask before changing them, or make a new estimate."
            )

    @on_first_use
    def _B(self) -> ngsolve.GridFunction:
        medium = self._pair.medium
        background = medium.material.Background(medium.sampler)
        return conforming(medium.sampler, self._pair.flux, background, "B_h")

    @property
    def B(self) -> ngsolve.GridFunction:
        """The reconstructed induction B_h, a conforming `HDiv` GridFunction."""
        self._require_same_mesh("B")
        return self._B

    @property
    def indicator_field(self) -> ngsolve.GridFunction:
        """η_K for `Draw` and `VTKOutput`."""
        self._require_same_mesh("indicator_field")
        if "_indicator_field" not in self.__dict__:
            with working_on(self._mesh):
                self._indicator_field = export.elementwise(self._mesh, self.indicators, "eta_K")
        return self._indicator_field

    @on_first_use
    def periods(self) -> Periods:
        """The period check of B_h."""
        return self._pair.periods

    @on_first_use
    def _verdict(self) -> tuple[float, float, list[str]]:
        return self._certificate.osc, self._certificate.bound, self._certificate.reasons

    @property
    def osc(self) -> float:
        """A bound on the part of the error that η does not see, or `math.inf`."""
        return self._verdict[0]

    @property
    def bound(self) -> float:
        """√(η² + osc²), which the error does not exceed; `math.inf` if a hypothesis fails."""
        return self._verdict[1]

    @property
    def reasons(self) -> list[str]:
        """For each hypothesis that fails: what, where, and what to do."""
        return list(self._verdict[2])

    @property
    def guaranteed(self) -> bool:
        """Whether every hypothesis of the bound was checked and holds."""
        return not self.reasons

    @on_first_use
    def lower_bound(self) -> float:
        """The error is at least this. It holds without the hypotheses on J."""
        return lower_bound(self._certificate)

    @on_first_use
    def energy(self) -> tuple[float, float]:
        """(low, high), enclosing the exact ½‖H‖²_μ; (0, inf) if a hypothesis fails."""
        return energy(self._certificate)

    @on_first_use
    def solver_share(self) -> float:
        """The distance from the exact discrete solution, over `bound` (or η without one).

        An estimate, not a bound. Below 0.1, more iterations gain less than half a percent.
        """
        total = self.bound if self.guaranteed else self.eta
        return solver_error(self._certificate) / total if total else 0.0

    @on_first_use
    def _data_oscillation(self) -> Floats:
        return self._certificate.data_oscillation

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """Set the mesh's refinement flags, and return them.

        "doerfler" takes the fewest elements with Σ_M η_K² ≥ θ² Σ η_K²; "maximum" those with
        η_K ≥ θ max η_K. Where J was given, its local oscillation is added to η_K².
        """
        marking.checked_marking(theta, strategy)
        with working_on(self._mesh):
            self._require_same_mesh("Mark()")
            squares = self._pair.squares + self._data_oscillation
            return marking.mark(self._mesh, squares, theta, strategy)

    def _accuracy(self) -> tuple[str, float]:
        """What `Adapt` compares with its tolerance, and the name of that quantity."""
        if self.guaranteed:
            quantity, error = "bound", self.bound
        else:  # η can be tiny while the mesh does not yet see the source
            quantity, error = "eta", max(self.eta, root_of_sum(self._data_oscillation))
        size = self.norm or self._pair.scale
        return quantity, error / size if size else math.inf if error else 0.0

    def _relative(self, error: float) -> str:
        return f"{error:.3e}" + (
            f" ({100 * error / self.norm:.3g} % of the field)" if self.norm else ""
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("unknowns", f"{self.ndof:,} on {self.elements:,} elements")]
        if self.eta > MISFIT_FACTOR * self.norm > 0:
            rows.append(("note", "The field does not fit these data. Check mu, J and their units."))
        guaranteed = False
        try:
            if guaranteed := self.guaranteed:
                rows.append(("error at most", f"{self._relative(self.bound)}, guaranteed"))
                rows.append(("energy", "between {} and {}".format(*_outwards(*self.energy))))
                return rows
            reasons = [("because", reason) for reason in self.reasons]
        except CurlEstError as error:
            reasons = [("no more is known", str(error))]
        if not guaranteed:
            rows.append(("error about", f"{self._relative(self.eta)}, NOT guaranteed"))
            rows.append(("energy about", f"{self.norm**2 / 2:.6g}"))
        return rows + reasons

    def __str__(self) -> str:
        return "\n".join(f"{label:<14} {text}" for label, text in self._rows())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} eta={self.eta:.3e} ndof={self.ndof}>"

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = (
            f"<tr><th>{label}</th>{cell.format(html.escape(text))}</tr>"
            for label, text in self._rows()
        )
        return f"<table>{''.join(rows)}</table>"


def _outwards(low: float, high: float) -> tuple[str, str]:
    """Rounded so that the printed interval still encloses."""
    size = max(abs(low), abs(high))
    if not size:
        return "0", "0"
    digits = min(12, 3 + max(0, math.ceil(math.log10(size / (high - low)))))
    step = 10.0 ** (math.floor(math.log10(size)) - digits + 1)
    return (
        f"{math.floor(low / step) * step:.{digits}g}",
        f"{math.ceil(high / step) * step:.{digits}g}",
    )
