"""A result's enclosures as rows of text."""

from collections.abc import Mapping

from ..adapt.history import History
from ..problems import harmonics
from ..problems.enclosure import Enclosure, warnings_in
from ..problems.text import html_table, outwards, plain_table

HEADINGS = "goal", "value", "guaranteed", "width", "model error"


def interval_text(found: Enclosure) -> str:
    if not found.guaranteed:
        return "NO"
    return "{} to {} {}".format(*outwards(found.low, found.high), found.unit).rstrip()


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


def as_text(enclosures: Mapping[object, Enclosure], notes: list[str]) -> str:
    """The goals, then a table for the harmonics of each circle, and then the notes."""
    parts = [plain_table([HEADINGS, *rows_of(enclosures)])]
    for family in harmonics.families_in(enclosures.values()):
        parts += ["", plain_table([], [family.title])]
        parts += [plain_table([harmonics.HEADINGS, *family.rows]), ""]
    return "\n".join([*parts, plain_table([], notes)]).replace("\n\n\n", "\n\n")


def as_html(enclosures: Mapping[object, Enclosure], notes: list[str]) -> str:
    """The same for a notebook. Each title is a note on the table before it."""
    families = list(harmonics.families_in(enclosures.values()))
    tables = [(rows_of(enclosures), HEADINGS), *((f.rows, harmonics.HEADINGS) for f in families)]
    texts = [*([family.title] for family in families), notes]
    return "".join(
        html_table(rows, text, headings)
        for (rows, headings), text in zip(tables, texts, strict=True)
    )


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
