"""A device's parts, and the field on them, in the webgui and in the Netgen GUI."""

from .layout import Layout
from .probes import Fields
from .symmetry import Group


def draw_parts(layout: Layout) -> None:
    raise NotImplementedError


def draw_field(fields: Fields, group: Group, scale: float) -> None:
    raise NotImplementedError
