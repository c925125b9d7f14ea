"""A file as sheets of rows: from a workbook, from separated text, or from a solver's lists."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from pathlib import Path

from ....errors import CurlEstError
from .cells import COMMENT, Cell, Row, Sheet

MAX_BYTES = 5_000_000
MAX_UNPACKED_BYTES = 4 * MAX_BYTES
SAMPLE = 2000
"""About so many lines decide on the separator."""
SEPARATORS = (";", "\t", "|", " ", ",", ":")
"""The first wins a tie. A space stands for any run of white space."""

_LIST = re.compile(
    r"""(?<!\w)(\w+)(?:\(\)|["'])?\s*[=:]\s*[\[{]([-+.,\deE\s]+)[\]}](?=[ \t]*(?:[;,}]|$))""", re.M
)


def read_sheets(file: Path) -> list[Sheet]:
    try:
        if file.exists() and not file.is_file():
            raise CurlEstError("It is not a file. Pass the table's own path.")
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise CurlEstError(f"{getattr(error, 'strerror', error)}. Check the path.") from error
    if len(content) > MAX_BYTES:
        raise CurlEstError(f"It is over the limit of {MAX_BYTES / 1e6:g} MB. Save the table alone.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    text = _plain("\n".join(_decoded(content).rstrip("\0\x1a").splitlines()))
    if "\0" in text:
        raise CurlEstError("It is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    lines = re.sub(r"(?<=\d[\]}]),(?= *[\[{][-\d])", ",\n", text).split("\n")  # [[0, 0], [9, 1]]
    return _named_lists(text) or [_separated(lines)]


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    for encoding, high_bytes in ("utf-16-le", content[1::2]), ("utf-16-be", content[::2]):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return content.decode(encoding, "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:  # a wrong guess garbles only words, and a garbled unit is refused
        return content.decode("cp1252", "replace")


def _plain(text: str) -> str:
    """Without typography. A superscript keeps a caret, so that 10³ does not become 103."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", re.sub("[\ufeff\u200b]", "", text))
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))


def _workbook(content: bytes) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and charts
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = [_sheet_row(*numbered) for numbered in enumerate(sheet.values, 1)]
                sheets.append(Sheet(sheet.title, rows))
            return sheets
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise CurlEstError(
            f"It cannot be read as an xlsx workbook ({error}). Save the table as CSV."
        ) from error


def _sheet_row(index: int, values: tuple[object, ...]) -> Row:
    cells: list[Cell] = [
        float(value)
        if isinstance(value, int | float) and not isinstance(value, bool)
        else _plain("" if value is None else str(value)).strip()
        for value in values
    ]
    return Row(f"row {index}", "\t".join(map(str, cells)), cells)


def _named_lists(text: str) -> list[Sheet]:
    """Pairs such as `steel_h = {0, 10}; steel_b = {0, 0.1};`, in GetDP's and other languages."""
    live = re.sub(rf"(?ms)/\*.*?(?:\*/|\Z)|{COMMENT}[^\n]*", "", text)
    found: dict[tuple[str, str], list[list[str]]] = {}
    for name, body in _LIST.findall(live):
        if symbol := re.search(r"(?<![^_])[hHbB](?![a-z])", name):
            key = f"{name[: symbol.start()]}*{name[symbol.end() :]}", symbol[0].upper()
            found.setdefault(key, []).append(body.replace(",", " ").split())
    notes = [Row("the text", line, [line]) for line in _LIST.sub("", text).split("\n")]
    sheets = []
    for name in dict.fromkeys(name for name, _ in found):
        for H, B in zip(found.get((name, "H"), []), found.get((name, "B"), []), strict=False):
            if len(H) != len(B):
                raise CurlEstError(f"{name} has {len(H)} values of H, {len(B)} of B. Correct it.")
            pairs = enumerate([("H", "B"), *zip(H, B, strict=True)])
            rows = [Row(f"entry {index}", " ".join(pair), pair) for index, pair in pairs]
            sheets.append(Sheet(name, [*rows, Row("the end", "End", ["End"]), *notes], ","))
    return sheets


def _separated(lines: list[str]) -> Sheet:
    def share_of_numbers(separator: str) -> float:
        rows = (_split(0, line, separator) for line in lines[:: 1 + len(lines) // SAMPLE])
        return sum(len(r.numeric) / sum(map(bool, r.cells)) for r in rows if len(r.numeric) > 1)

    separator = max(SEPARATORS, key=share_of_numbers)
    return Sheet("", [_split(*line, separator) for line in enumerate(lines, 1)], separator)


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
