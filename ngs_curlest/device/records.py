"""Devices and their symmetry as plain data for JSON, and a digest that tells them apart."""

import hashlib
import json

import numpy as np

from ..incident.records import filament_from, filament_record, from_record, record_of
from ..mesh.solids import Solid, centre_of, inertia_of
from ..meshing.chamber import Chamber
from ..model.curves.law import BHCurve, unchecked_curve
from ..model.curves.magnet import MagnetCurve
from .laws import as_lists
from .layout import Layout, read_layout
from .mirrors import Mirror
from .parts import Iron, Magnet, Part, Radial, Solids, Winding, as_tuple, solids_of
from .symmetry import Group

DIGEST_DIGITS = 10
"""Of a solid's size. OpenCASCADE may draw it in another order, or with other round-off."""


def _data_of(part: Part) -> dict:
    """All but its shape."""
    data = {name: value for name, value in vars(part).items() if not name.startswith("_")}
    if isinstance(part, Iron) and isinstance(part.law, BHCurve):
        H, B, interpolation = part.law.__getstate__()
        data["law"] = {"H": H.tolist(), "B": B.tolist(), "interpolation": interpolation}
    if isinstance(part, Magnet) and isinstance(part.remanence, Radial):
        data["remanence"] = vars(part.remanence)
    if isinstance(part, Magnet) and part.curve is not None:
        data["curve"] = as_lists(part.curve)
    kind = next(kind for kind in (Iron, Magnet, Winding) if isinstance(part, kind))
    return {"type": kind.__name__, "data": data}


def _part_from(record: dict) -> Part:
    data = dict(record["data"])
    if isinstance(data.get("law"), dict):
        law = data["law"]
        data["law"] = unchecked_curve(np.array(law["H"]), np.array(law["B"]), law["interpolation"])
    if "curve" in data:
        state = data["curve"]
        data["curve"] = MagnetCurve.__new__(MagnetCurve)  # its doubts have been told
        data["curve"].__setstate__(tuple(state))
    if isinstance(data.get("remanence"), dict):
        data["remanence"] = Radial(**data["remanence"])
    kind = {kind.__name__: kind for kind in (Iron, Magnet, Winding)}[record["type"]]
    return kind(Solids.FromRecord(record["solids"]), **data)


def _settings(layout: Layout) -> dict:
    """All but the solid parts and the currents."""
    settings = {name: getattr(layout, name) for name in ("applied_field", "scale", "symmetry")}
    if layout.applied_sources is not None:
        settings["applied_field"] = record_of(layout.applied_sources)
    if layout.filaments:
        settings["filaments"] = {n: filament_record(f) for n, f in layout.filaments.items()}
    return settings


def layout_record(layout: Layout) -> dict:
    parts = {
        name: _data_of(part) | {"solids": solids_of(part).Record()}
        for name, part in layout.parts.items()
    }
    return {"parts": parts, "currents": layout.currents} | _settings(layout)


def layout_from(record: dict) -> Layout:
    parts = {name: _part_from(part) for name, part in record["parts"].items()}
    wires = {name: filament_from(wire) for name, wire in record.get("filaments", {}).items()}
    applied = from_record(record["applied_field"])
    settings = applied, record["scale"], record["symmetry"]
    return read_layout({**parts, **wires}, record["currents"], *settings)


def group_record(group: Group) -> dict:
    record = {"chamber": vars(group.chamber), "mirrors": [group.identity, *group.walls]}
    return record | ({"turn": group.turn, "cut_parts": group.cut_parts} if group.turn else {})


def group_from(record: dict) -> Group:
    chamber = record["chamber"]
    frame = tuple(map(as_tuple, chamber["frame"]))
    identity, *walls = (Mirror(*mirror) for mirror in record["mirrors"])
    origin = as_tuple(chamber["origin"])
    sector = chamber.get("sector", 1)
    return Group(
        Chamber(tuple(chamber["axes"]), chamber["wedge"], origin, frame, True, sector),
        tuple(walls),
        identity,
        Mirror(*record["turn"]) if sector > 1 else None,
        tuple(record.get("cut_parts", ())),
    )


def _marks(solid: Solid) -> list[object]:
    """The sizes, centres and moments of its faces and edges."""
    shape = solid.shape
    size = abs(shape.mass) ** (1 / 3)
    rows = []
    for power, members in ((2, shape.faces), (1, shape.edges)):
        for member in members:
            if member.mass > 0:
                spread = inertia_of(member).ravel() / size ** (power + 2)
                row = np.hstack([member.mass / size**power, centre_of(member) / size, spread])
                rows.append([*(row.round(DIGEST_DIGITS) + 0.0).tolist(), member.maxh])
    return [f"{size * solid.unit:.{DIGEST_DIGITS}e}", sorted(rows)]


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def digest_without_currents(layout: Layout) -> str:
    parts = {
        name: [_data_of(part), sorted(digest(_marks(solid)) for solid in layout.SolidsOf(name))]
        for name, part in layout.parts.items()
    }
    return digest([parts, _settings(layout)])
