"""What the text above a table says about each column."""

import re
from dataclasses import dataclass

from .blocks import Table
from .cells import COMMENT, Row
from .units import Unit, units_in

HEADING_ROWS = 3
"""A name, a symbol and a unit may each have a row."""

_MU0 = r"(?:μ|mu|u) ?[0o] ?[*·.]? ?"
_SUFFIX = r"(?:max|m|peak|pk|p|dc|data|\d)?"
_NAMES = {
    "J": rf"polari[sz]\w*|intrinsic\w*|{_MU0}m|4 ?(?:π|pi) ?m|b ?- ?{_MU0}h|bi|j{_SUFFIX}",
    "mu_r": r"(?:relative )?perm[eé]a\w*|(?:μ|mu|mue) ?(?:r|rel)?|ur",
    "H": rf"{_MU0}h|h{_SUFFIX}",
    "B": rf"b{_SUFFIX}|flux ?density|indu[ck]\w+|flussdichte",
    "M": r"m|magneti[sz]ation|magnetisierung|aimantation",
}
"""The first that fits counts."""
_FIELD = r"field ?(?:strength|intensity)|magneti[sz]ing (?:force|field)|feldst\w+"
_FILLERS = r"magnetic|magnetische|field|values?|data|in|peak|max|dc|norm|\d+ ?hz|[hbjm]"
_OTHER = r"w/|va/|loss\w*|verlust\w*|freq\w*|^\W*[fp]\b|temp\w*|time|stress"


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str
    """ "H", "B", "J", "M", "mu_r", "other" or, if nothing tells, empty."""
    named: bool
    """Whether a name gave the quantity, and not the unit alone."""
    unit: Unit | None
    obscure: bool
    """It holds a factor, or something that may be a unit that is not known."""


def _word(pattern: str) -> str:
    return rf"(?<![a-zà-ω\d])(?:{pattern})(?![a-zà-ω\d])"  # Chinese puts no space before it


def parse_heading(text: str) -> Heading:
    units, rest = units_in(re.sub(r"(?<=[BJMr]) ?\(H\)", "", text))
    name = re.sub(r"[(\[].*?[)\]]", " ", rest) if units else rest
    name = re.sub(_word("b ?-? ?h|h ?-? ?b"), " ", name) if not units else name
    quantity = next((q for q, form in _NAMES.items() if re.search(_word(form), name)), "")
    if re.search(_word(r"b ?- ?h"), name):  # in Gaussian units
        quantity = "J"
    quantity = quantity or "H" * bool(re.search(_word(_FIELD), name))
    if re.search(_word("h/m|m/h"), rest) or (re.search(_OTHER, rest) and not (units and quantity)):
        quantity = "other"
    named = bool(quantity)
    if units and not named:
        quantity = "B" if units[0].of_flux else "H"
    unknown = re.sub(_word("|".join([*_NAMES.values(), _FIELD, _FILLERS])), "", rest)
    has_factor = re.search(r"10 ?(?:\^|\*\*|-\d)|[x×*/(\[] ?[\d.,]*[1-9]|\de[-+]?\d", unknown)
    has_prefix = re.search(r"\b(?:k|kilo|milli|mega|micro)\b|rms\b|eff\b", unknown)
    may_be_unit = re.search(r"\w" if named else r"[(\[/]\s*\w", unknown)
    obscure = bool(has_factor or has_prefix or len(units) > 1 or (may_be_unit and not units))
    return Heading(text, quantity, named, units[0] if units else None, obscure)


def read_headings(table: Table) -> dict[int, Heading]:
    """For each column of numbers."""
    columns = table.columns
    texts = dict.fromkeys(columns, "")
    for row in table.title[: -HEADING_ROWS - 1 : -1]:
        cells = _over_columns(row, table, columns)
        told = [parse_heading(cell).quantity for cell in cells]
        if _is_property(row, table, told):
            continue
        is_first = not any(texts.values())
        has_brackets = any(re.search(r"[(\[].*[)\]]", cell) for cell in cells)
        is_split = table.sheet.separator != " " and sum(map(bool, row.cells)) > 1
        if sum(map(bool, told)) > 1 or (is_first and (has_brackets or (is_split and any(told)))):
            texts = {c: f"{cell} {texts[c]}" for c, cell in zip(columns, cells, strict=True)}
    for column in columns:  # a unit after each number
        after = {str(row.cell(column + 1)) for row in table.rows}
        if column + 1 not in columns and any(not units_in(a)[1].strip() for a in after if a):
            texts[column] += " " + " ".join(sorted(after))
    return {column: parse_heading(" ".join(text.split())) for column, text in texts.items()}


def _is_property(row: Row, table: Table, told: list[str]) -> bool:
    """A remark on the material, such as "mu_r;1000" or a name, is not a heading."""
    if table.sheet.is_material and len(row.cells) < 2:
        return True
    return bool(row.numeric) and "H" not in told and sum(map(bool, told)) < 2


def _over_columns(row: Row, table: Table, columns: list[int]) -> list[str]:
    """The row's text for each column. Headings are often separated otherwise than numbers."""
    cells = [str(row.cell(column)) for column in columns]
    if table.sheet.separator != " " and sum(map(bool, cells)) > 1 and not row.numeric:
        return cells
    text = re.sub(rf"^\s*{COMMENT}+|\"", " ", row.text).strip()
    width = len(table.rows[0].cells)
    for separator in r"\s*[\t;|]\s*", ",", r"\s{2,}", r"(?<=[)\]])\s+", r"\s+(?![\s(\[/])":
        parts = [part for part in re.split(separator, text) if part.strip()]
        if len(parts) == len(columns):
            return parts
        if len(parts) == width > columns[-1]:
            return [parts[column] for column in columns]
    parts = re.split(r"\s+(?=[HBJM]\b)", text)
    return parts if len(parts) == len(columns) else []
