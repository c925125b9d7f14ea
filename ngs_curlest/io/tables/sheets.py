"""A file as sheets of rows, by the reader of its format."""

import codecs
import re
from dataclasses import replace
from pathlib import Path

from ...errors import CurlEstError
from .cells import Sheet, plain
from .documents import json_fault, json_sheets
from .femm import femm_sheets
from .lines import named_lists, separated
from .workbooks import workbook_sheets

MAX_BYTES = 5_000_000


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
        return workbook_sheets(content)
    text = plain("\n".join(_decoded(content).rstrip("\0\x1a").splitlines()))
    if "\0" in text:
        raise CurlEstError("It is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    materials = json_sheets(text) or femm_sheets(text.split("\n"))
    if materials:
        return materials
    lines = re.sub(r"(?<=\d[\]}]),(?= *[\[{][-\d])", ",\n", text).split("\n")  # [[0, 0], [9, 1]]
    sheets = named_lists(text) or [separated(list(enumerate(lines, 1)))]
    fault = json_fault(text)
    if fault and not any(len(row.numeric) > 1 for sheet in sheets for row in sheet.rows):
        raise CurlEstError(fault)
    return [replace(sheet, doubts=[fault]) for sheet in sheets] if fault else sheets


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
