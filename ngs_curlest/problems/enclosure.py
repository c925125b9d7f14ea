"""What `Estimate.Enclose` returns."""

import math

import numpy as np

from ..errors import CurlEstError
from ..goals.evaluation import Evaluation
from ..goals.goal import Goal, Harmonic, harmonic_of, unit_of
from ..meshing import marking
from ..numerics.arrays import Bools
from ..numerics.calls import working_on
from ..spelling import printable
from .text import html_table, outwards, plain_table
from .watch import MeshWatch


class Enclosure:
    """A number with an interval round its exact value. It is small, and can be pickled.

    Attributes:
        value: The best value. It is usually far more accurate than the interval says.
        unit: Such as "N", "Wb" or "T", if the problem is in SI units. Empty for a ratio.
        low, high: They enclose the exact value for the meshed model; −∞ and ∞ without a guarantee.
        guaranteed: Whether every hypothesis was checked and holds.
        reasons: For each hypothesis that fails: what, where, and what to do.
        model_error: About how much the drawn device's value differs, relative to `value`; or to
            the interval's further end, if that contains zero. An estimate, not a bound.
    """

    _is_si = False
    """Whether that is known, so that the unit can be printed."""
    _harmonic: Harmonic | None = None

    def __init__(
        self,
        goal: Goal,
        found: Evaluation,
        notes: list[tuple[str, str]],
        watch: MeshWatch,
    ) -> None:
        self.reasons = [printable(reason) for reason in dict.fromkeys(found.reasons)]
        self.guaranteed = not found.reasons
        self.value = float(found.outcome.value)
        self.low = found.outcome.low if self.guaranteed else -math.inf
        self.high = found.outcome.high if self.guaranteed else math.inf
        self.model_error = found.model_error
        self.unit = unit_of(goal)
        self._goal = repr(goal)
        self._harmonic = harmonic_of(goal)
        self._notes = notes
        self._watch: MeshWatch | None = watch
        self._squares = found.outcome.squares

    def __getstate__(self) -> dict[str, object]:
        """A pickle has the numbers, but not the mesh."""
        return vars(self) | {"_watch": None, "_squares": np.empty(0)}

    def __setstate__(self, state: dict[str, object]) -> None:
        if "_coverage" in state:  # format 2
            kept = "reasons", "guaranteed", "value", "low", "high", "_goal"
            notes = [("holds for", state["_coverage"])] if state["_coverage"] else []
            added = {"model_error": math.nan, "_notes": notes, "_watch": None}
            state = {name: state[name] for name in kept} | added
        vars(self).update({"unit": ""} | state)

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """Set the mesh's refinement flags by the elements' shares of the interval's width.

        The arguments and the result are those of `Estimate.Mark`.
        """
        if self._watch is None:
            raise CurlEstError("A copy of an Enclosure has no mesh to mark. Ask the original.")
        mesh = self._watch.Require("Mark()")
        with working_on(mesh):
            return marking.mark(mesh, self._squares, theta, strategy)

    def _rows(self) -> list[tuple[str, str]]:
        unit = f" {self.unit}" if self._is_si and self.unit else ""
        rows = [("goal", self._goal), ("value", f"{self.value:.6g}{unit}")]
        rows += [("NOT guaranteed", reason) for reason in self.reasons]
        if self.guaranteed:
            interval = "between {} and {}".format(*outwards(self.low, self.high)) + unit
            if not self.low <= 0 <= self.high:
                interval += f" (width {100 * (self.high - self.low) / abs(self.value):.3g} %)"
            rows.append(("guaranteed", interval))
        return rows + self._notes

    def __repr__(self) -> str:
        return plain_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def as_record(enclosure: Enclosure) -> dict[str, object]:
    """Plain numbers and texts, of a whole device in SI units. Its planes need no mention."""
    state = enclosure.__getstate__()
    notes = [note for note in enclosure._notes if note[0] != "covers"]  # noqa: SLF001
    kept = "reasons", "guaranteed", "value", "low", "high", "model_error", "unit"
    record = {name: state[name] for name in kept} | {"goal": state["_goal"], "notes": notes}
    harmonic = harmonic_in(enclosure)
    return record if harmonic is None else record | {"harmonic": list(harmonic)}


def _harmonic_from(record: dict) -> Harmonic | None:
    if "harmonic" not in record:
        return None
    order, is_skew, circle, place = record["harmonic"]
    return Harmonic(int(order), bool(is_skew), tuple(map(float, circle)), str(place))


def from_record(record: dict) -> Enclosure:
    numbers = {name: float(record[name]) for name in ("value", "low", "high", "model_error")}
    enclosure = Enclosure.__new__(Enclosure)
    enclosure.__setstate__(
        numbers
        | {
            "reasons": list(record["reasons"]),
            "guaranteed": bool(record["guaranteed"]),
            "unit": str(record["unit"]),
            "_goal": str(record["goal"]),
            "_notes": [tuple(note) for note in record["notes"]],
            "_harmonic": _harmonic_from(record),
            "_watch": None,
            "_is_si": True,
        }
    )
    return enclosure


def harmonic_in(enclosure: Enclosure) -> Harmonic | None:
    return enclosure._harmonic  # noqa: SLF001


def warnings_in(enclosure: Enclosure) -> list[str]:
    return [text for kind, text in enclosure._notes if kind == "warning"]  # noqa: SLF001
