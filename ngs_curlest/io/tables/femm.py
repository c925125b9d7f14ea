"""The materials of a FEMM library or model, each as a sheet of its own."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .cells import Row, Sheet, number
from .lines import separated

MAGNET = (
    "Its H_c is not zero, so it is a permanent magnet. If it has a curve, use MagnetCurve.Load. "
    "Else give it by remanence= and its recoil permeability."
)
_PROPERTY = re.compile(r"\s*<(\w+)>\s*=?(.*)")

Line = tuple[int, str]


def femm_sheets(lines: list[str]) -> list[Sheet]:
    """Empty if the text is not FEMM's."""
    return [_material(block) for block in _blocks(lines)]


def _blocks(lines: list[str]) -> Iterator[list[Line]]:
    """From each name to the end of its block, or to the next name."""
    block: list[Line] = []
    for index, line in enumerate(lines, 1):
        tag = _PROPERTY.match(line)
        key = tag[1].lower() if tag else ""
        if block and key in ("blockname", "beginblock", "endblock"):
            yield block
            block = []
        if block or key == "blockname":
            block.append((index, line.strip()))
    if block:
        yield block


def _material(block: list[Line]) -> Sheet:
    tags = [_PROPERTY.match(line) for _, line in block]
    properties = {tag[1].lower(): tag[2].strip() for tag in tags if tag}
    points = [line for line, tag in zip(block, tags, strict=True) if not tag]
    sheet = separated(points)
    count = sum(bool(row.numeric) for row in sheet.rows)

    refusal = ""
    if _value(properties, "h_c"):  # FEMM shifts a magnet's curve to the origin
        refusal = MAGNET
    elif not count:
        permeability = properties.get("mu_x", "μ_r")
        refusal = f"It has no B-H curve. Give a linear material by mu={permeability} * MU0."

    doubts = []
    announced = _value(properties, "bhpoints")
    if announced is not None and announced != count:
        doubts.append(
            f"BHPoints announces {announced:g} points, but {count} follow. Check that the file "
            "is whole."
        )

    # Of the properties only these may count as text: a name must not match another's digits.
    index, name_line = block[0]
    title = Row(f"line {index}", name_line, [name_line])
    fill = f"LamFill = {properties.get('lamfill', 1)}"
    return replace(
        sheet,
        name=properties["blockname"].removeprefix('"').removesuffix('"').strip(),
        rows=[title, *sheet.rows, Row("the end", fill, [fill])],
        is_material=True,
        usual_columns=(1, 0),
        refusal=refusal,
        coercivity=(_value(properties, "h_c") or 0.0) if count else 0.0,
        doubts=doubts,
    )


def _value(properties: dict[str, str], key: str) -> float | None:
    return number(properties.get(key, "").replace(",", "."), ".")
