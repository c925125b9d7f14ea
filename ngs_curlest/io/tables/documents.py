"""The tables in a JSON document, each as a sheet of its own."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...errors import CurlEstError
from .cells import GIVE_LINEAR, Row, Sheet, cell_of, is_number
from .headings import parse_heading
from .lines import list_name

_CURVE_KEY = re.compile(r"(?i)(?<![a-z])(?:b[-_ ]?h|h[-_ ]?b)(?:curve|data|table|points)?(?![a-z])")
_LOSS_KEY = re.compile(r"(?i)loss(?:es)?(?:[-_ ]?(?:data|table|curve))?s?|verluste?")
_NAME_KEYS = ("name", "material", "material_name", "grade")
_PATH_KEYS = ("path", "file_path")
_PYLEECAN_CURVE = ("BH_curve", "value")

Members = dict[str, object]


@dataclass(frozen=True)
class _Place:
    """What the objects round a value say about it."""

    keys: tuple[str, ...] = ()
    name: str = ""
    notes: tuple[str, ...] = ()

    def below(self, key: str) -> "_Place":
        return replace(self, keys=(*self.keys, key))

    def within(self, members: Members) -> "_Place":
        names = (value for key, value in members.items() if key.lower() in _NAME_KEYS)
        name = next((value for value in names if isinstance(value, str) and value), self.name)
        notes = [
            f"{key}: {value}"
            for key, value in members.items()
            if key not in _PATH_KEYS and _is_note(key, value)
        ]
        return _Place(self.keys, name, (*self.notes, *notes))

    def sheet(self, table: Sequence[Sequence[object]], headings: Sequence[object] = ()) -> Sheet:
        path = ".".join(self.keys)
        title = [Row("the text", note, [note]) for note in (*self.notes, path)]
        rows = [_row(index, values) for index, values in enumerate(table, 1)]
        return Sheet(
            self.name or path,
            [*title, _row(0, headings), *rows],
            ";",
            aliases=self.keys,
            is_material=True,
            usual_columns=(0, 1) if self.keys[-2:] == _PYLEECAN_CURVE else None,
        )

    def without_curve(self, remedy: str = GIVE_LINEAR) -> Sheet:
        sheet = self.sheet([])
        return replace(sheet, aliases=self.keys[-1:], refusal=f"It has no B-H curve. {remedy}")


def json_sheets(text: str) -> list[Sheet]:
    """Empty if the text is not JSON."""
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=_members)
        sheets = list(_sheets(document, _Place()))
    except (ValueError, RecursionError):
        return []
    # A machine of pyleecan's has other matrices too, and repeats the material of each part.
    if any(sheet.usual_columns for sheet in sheets):
        sheets = [sheet for sheet in sheets if sheet.usual_columns or sheet.refusal]
    distinct = {(sheet.name, *(r.text for r in sheet.rows if r.numeric)): sheet for sheet in sheets}
    return list(distinct.values())


def json_fault(text: str) -> str:
    """What is wrong with a text that begins as a JSON object does, else nothing."""
    if re.match(r'(?:\s|//.*\n|```\w*\n)*(?:\[\s*)?\{\s*"', text):
        try:
            json.loads(text)
        except (ValueError, RecursionError) as error:
            return f"It looks like JSON, but is not valid ({error}). Correct it."
    return ""


def _members(pairs: list[tuple[str, object]]) -> Members:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a repeated key would hide a table")
    return members


def _is_note(key: str, value: object) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(item, str) and not is_number(item) for item in value)
    if isinstance(value, dict):
        return "unit" in key.lower()
    return isinstance(value, str | float)


def _row(index: int, values: Sequence[object]) -> Row:
    cells = [cell_of(value) for value in values]
    return Row(f"entry {index}", "\t".join(map(str, cells)), cells)


def _sheets(value: object, place: _Place, headings: Sequence[object] = ()) -> Iterator[Sheet]:
    if isinstance(value, dict):
        yield from _of_object(value, place)
    elif isinstance(value, list) and _is_matrix(value):
        yield place.sheet(value, headings if len(headings) == len(value[0]) else ())
    elif isinstance(value, list) and _are_points(value):
        keys = list(dict.fromkeys(key for point in value for key in point))
        yield place.sheet([[point.get(key) for key in keys] for point in value], keys)
    elif isinstance(value, list):
        for index, item in enumerate(value, 1):
            yield from _sheets(item, place.below(str(index)))


def _of_object(members: Members, outer: _Place) -> Iterator[Sheet]:
    place = outer.within(members)
    sheets = list(_of_lists(members, place))
    for key, value in members.items():
        if not _LOSS_KEY.fullmatch(key):
            sheets += _sheets(value, place.below(key), _headings(members))
    has_curve = any(not sheet.refusal for sheet in sheets)
    file = members.get("file_path")
    if not has_curve and isinstance(file, str) and _CURVE_KEY.search(".".join(place.keys)):
        sheets = [place.without_curve(f"It refers to '{file}': load that file.")]
    elif not sheets and (place.name != outer.name or (place.keys and not place.name)):
        sheets = [place.without_curve()]
    yield from sheets


def _headings(members: Members) -> list[str]:
    """From lists beside a matrix, such as "columns": ["H", "B"] and "units": ["Oe", "G"]."""
    lists = [
        value
        for key, value in members.items()
        if isinstance(value, list)
        and _is_note(key, value)
        and sum(bool(parse_heading(text).quantity) for text in value) > 1
    ]
    return [" ".join(texts) for texts in zip(*lists, strict=False)]


def _is_flat(values: object) -> bool:
    return isinstance(values, list) and not any(isinstance(v, list | dict) for v in values)


def _has_numbers(values: Sequence[object]) -> bool:
    return sum(is_number(cell_of(value)) for value in values) > 1


def _is_matrix(rows: list[list[object]]) -> bool:
    return all(map(_is_flat, rows)) and sum(map(_has_numbers, rows)) > 1


def _are_points(items: list[Members]) -> bool:
    """As in [{"H": 0, "B": 0}, ...]."""
    if not items or not all(isinstance(i, dict) and _is_flat(list(i.values())) for i in items):
        return False
    return any(parse_heading(key).quantity == "H" for key in items[0])


def _of_lists(members: Members, place: _Place) -> Iterator[Sheet]:
    """One list for each quantity: pairs such as steel_h and steel_b, or else under headings."""
    lists = {
        key: value
        for key, value in members.items()
        if isinstance(value, list) and _is_flat(value) and _has_numbers(value)
    }
    pairs: dict[str, dict[str, list[object]]] = {}
    for key, values in lists.items():
        name, symbol = list_name(key)
        pairs.setdefault(name, {})[symbol] = values
    tables = {name: pair for name, pair in pairs.items() if len(pair) == 2}
    columns = {key: values for key, values in lists.items() if parse_heading(key).quantity}
    if not tables and any(parse_heading(key).quantity == "H" for key in columns):
        tables = {"*": columns}
    for name, table in tables.items():
        own = place if name == "*" else replace(place.below(name), name="")
        sheet = own.sheet(list(zip(*table.values(), strict=False)), list(table))
        if len({len(values) for values in table.values()}) > 1:
            counts = ", ".join(f"{len(values)} values of {key}" for key, values in table.items())
            raise CurlEstError(f"{sheet.name or 'It'} has {counts}. Correct it.")
        yield sheet
