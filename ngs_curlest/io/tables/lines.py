"""Lines of text as a sheet: separated into cells, or from a solver's lists."""

import csv
import re
from collections.abc import Sequence

from ...errors import CurlEstError
from .cells import COMMENT, Row, Sheet

SAMPLE = 2000
"""About so many lines decide on the separator."""
SEPARATORS = (";", "\t", "|", " ", ",", ":")
"""The first wins a tie. A space stands for any run of white space."""

_LIST = re.compile(
    r"""(?<!\w)(\w+)(?:\(\)|["'])?\s*[=:]\s*[\[{]([-+.,\deE\s]+)[\]}](?=[ \t]*(?:[;,}]|$))""", re.M
)


def list_name(name: str) -> tuple[str, str]:
    """("steel_*", "H") for steel_h. The symbol is empty if the name has none."""
    symbol = re.search(r"(?<![^_])[hHbB](?![a-z])", name)
    if not symbol:
        return name, ""
    return f"{name[: symbol.start()]}*{name[symbol.end() :]}", symbol[0].upper()


def named_lists(text: str) -> list[Sheet]:
    """Pairs such as `steel_h = {0, 10}; steel_b = {0, 0.1};`, in GetDP's and other languages."""
    live = re.sub(rf"(?ms)/\*.*?(?:\*/|\Z)|{COMMENT}[^\n]*", "", text)
    found: dict[tuple[str, str], list[list[str]]] = {}
    for name, body in _LIST.findall(live):
        key = list_name(name)
        if key[1]:
            found.setdefault(key, []).append(body.replace(",", " ").split())
    notes = [Row("the text", line, [line]) for line in _LIST.sub("", text).split("\n")]
    sheets = []
    for name in dict.fromkeys(name for name, _ in found):
        for H, B in zip(found.get((name, "H"), []), found.get((name, "B"), []), strict=False):
            if len(H) != len(B):
                raise CurlEstError(f"{name} has {len(H)} values of H, {len(B)} of B. Correct it.")
            pairs = enumerate([("H", "B"), *zip(H, B, strict=True)])
            rows = [Row(f"entry {index}", " ".join(pair), pair) for index, pair in pairs]
            rows += [Row("the end", "End", ["End"]), *notes]
            sheets.append(Sheet(name, rows, ",", aliases=[name.replace("*", "").strip("_")]))
    return sheets


def separated(lines: Sequence[tuple[int, str]]) -> Sheet:
    """Each line comes with its number."""

    def share_of_numbers(separator: str) -> float:
        rows = (_split(*line, separator) for line in lines[:: 1 + len(lines) // SAMPLE])
        return sum(len(r.numeric) / sum(map(bool, r.cells)) for r in rows if len(r.numeric) > 1)

    separator = max(SEPARATORS, key=share_of_numbers)
    return Sheet("", [_split(*line, separator) for line in lines], separator)


def _split(index: int, line: str, separator: str) -> Row:
    data = (
        re.sub(rf"(?<=[\d\s])(?!(?<=\d)%){COMMENT}.*", "", line)
        if re.match(r"\W*\d", line)
        else line
    )
    if re.fullmatch(r"[-+.,;\deE\s\[\]{}()\\]+", data):  # a row of a matrix, perhaps
        data = re.sub(r"^\s*[\[{(]+|[\]})\\][\]}),;\\\s]*$", "", data)
        data = data if separator == ";" else data.rstrip("; ")
    if separator == " ":
        data = " ".join(data.split())
    try:
        cells = next(csv.reader([data], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [data]
    return Row(f"line {index}", line, [cell.strip().strip("'") for cell in cells])
