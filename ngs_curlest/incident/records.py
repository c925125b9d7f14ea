"""Filaments and applied sources as plain data for JSON."""

from dataclasses import fields, is_dataclass

import numpy as np

from .bodies import Ball, Body, Curves, Surface
from .emitter import Placed, Sum, Term
from .filament import Filament, along, path_of
from .wires import Circle, Polyline, Wire

_KINDS: dict[str, type] = {
    kind.__name__: kind
    for kind in (Sum, Term, Placed, Circle, Polyline, Ball, Body, Surface, Curves)
}


def record_of(value: object) -> object:
    """Of an emitter, or of one of its members."""
    if isinstance(value, np.ndarray):
        return {"array": value.ravel().tolist(), "shape": value.shape, "type": value.dtype.kind}
    if is_dataclass(value):
        members = [getattr(value, field.name) for field in fields(value)]
    elif isinstance(value, tuple):
        members = list(value)
    else:
        return value
    return {"kind": type(value).__name__, "members": [record_of(member) for member in members]}


def from_record(record: object) -> object:
    if not isinstance(record, dict):
        return record
    if "array" in record:
        kind = int if record["type"] == "i" else float
        return np.array(record["array"], kind).reshape(record["shape"])
    members = [from_record(member) for member in record["members"]]
    return tuple(members) if record["kind"] == "tuple" else _KINDS[record["kind"]](*members)


def filament_record(filament: Filament) -> dict:
    numbers = {name: getattr(filament, name) for name in ("turns", "circuit", "radius")}
    return {"path": record_of(path_of(filament))} | numbers


def filament_from(record: dict) -> Filament:
    path = from_record(record["path"])
    if not isinstance(path, Wire):
        raise ValueError("a filament has no path")
    return along(path, record["turns"], record["circuit"], record["radius"])
