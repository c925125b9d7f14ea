"""A result's enclosures as rows of text."""

from collections.abc import Mapping

from ..adapt.history import History
from ..problems.enclosure import Enclosure, warnings_in
from ..problems.text import outwards

HEADINGS = "goal", "value", "guaranteed", "width", "model error"


def interval_text(found: Enclosure) -> str:
    if not found.guaranteed:
        return "NO"
    return "{} to {} {}".format(*outwards(found.low, found.high), found.unit)


def _width(found: Enclosure) -> str:
    if not found.guaranteed or found.low <= 0 <= found.high:
        return ""
    return f"{100 * (found.high - found.low) / abs(found.value):.2g} %"


def rows_of(enclosures: Mapping[object, Enclosure]) -> list[tuple[str, ...]]:
    return [
        (
            str(name),
            f"{found.value:.6g} {found.unit}",
            interval_text(found),
            _width(found),
            f"{100 * found.model_error:.1g} %",
        )
        for name, found in enclosures.items()
    ]


def notes_on(history: History, of_model: list[str]) -> list[str]:
    enclosures = history.enclosures.items()
    notes = [
        "The intervals hold for the whole device in free space, with shapes and coils as meshed.",
        *of_model,
        history.stop_reason,
    ]
    notes += [f"{name} is not guaranteed: {why}" for name, e in enclosures for why in e.reasons]
    notes += [f"warning: {doubt}" for _, found in enclosures for doubt in warnings_in(found)]
    return list(dict.fromkeys(notes))
