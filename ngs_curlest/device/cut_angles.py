"""At which angle about its axis a sector should begin.

A side that passes near a corner, or grazes a face, cuts off a sliver. So it goes through the middle
of the widest gap between the angles at which the parts' section changes its form.
"""

import math
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..mesh.solids import CONTACT, triangles_of
from ..numerics.arrays import Bools, Floats

SAME_ANGLE = 1e-5
"""The triangles of a shape have single precision."""
NARROWEST_GAP = 2e-3
"""In radians. A sector is not cut in a narrower one."""
SAME_WIDTH = 4
"""Digits of a radian. Between equal gaps, round-off shall not choose."""
MOST_GAPS = 64


class Profile(NamedTuple):
    """A part, as it is seen from an axis."""

    events: Floats
    """The angles of its corners, and of the places where a plane through the axis grazes a face."""
    spans: Floats
    """(triangle, 2): the angle at which each begins, and the angle that it covers."""

    def Clearance(self, angle: float, period: float) -> float:
        """From sides at this angle and at all multiples of the period from it. 0 if one cuts it."""
        past_start = (angle - self.spans[:, 0]) % period
        return max(np.minimum(past_start - self.spans[:, 1], period - past_start).min(), 0.0)


def _wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % (2 * math.pi) - math.pi


def _are_extreme(nodes: Floats, turns: Floats) -> Bools:
    """(triangle, 3): the nodes from which a face goes on only one way round the axis.

    `turns` are the angles from each corner of a triangle to all three.
    """
    numbers = np.unique(nodes.reshape(-1, 4), axis=0, return_inverse=True)[1].reshape(-1, 3)
    ahead = np.bincount(numbers.ravel(), (turns > SAME_ANGLE).any(axis=2).ravel())
    behind = np.bincount(numbers.ravel(), (turns < -SAME_ANGLE).any(axis=2).ravel())
    return (ahead * behind == 0)[numbers]


def profile_of(shape: occ.TopoDS_Shape) -> Profile:
    """For the z axis, and a shape at the working size."""
    nodes = triangles_of(shape)
    places = nodes[..., 0] + 1j * nodes[..., 1]
    is_off_axis = np.abs(places) > CONTACT
    # A corner on the axis has no angle, and takes that of another.
    farthest = places[np.arange(len(places)), np.abs(places).argmax(axis=1)]
    angles = np.angle(np.where(is_off_axis, places, farthest[:, None]))
    turns = _wrapped(angles[:, None] - angles[:, :, None])
    corners = np.array([complex(vertex.p.x, vertex.p.y) for vertex in shape.vertices])
    events = np.append(
        np.angle(corners[np.abs(corners) > CONTACT]),
        angles[_are_extreme(nodes, turns) & is_off_axis],
    )
    widths = np.ptp(turns[:, 0], axis=1)
    widths[widths > math.pi - SAME_ANGLE] = 2 * math.pi  # the axis passes through it
    return Profile(events, np.column_stack([angles[:, 0] + turns[:, 0].min(axis=1), widths]))


def gaps(profiles: list[Profile], period: float) -> list[tuple[float, float]]:
    """The middle and the width of each gap between their events, within one period.

    The widest come first.
    """
    events = np.sort(np.concatenate([profile.events for profile in profiles]) % period)
    events = events if len(events) else np.zeros(1)
    widths = np.diff(events, append=events[0] + period)
    widest = np.argsort(-widths.round(SAME_WIDTH), kind="stable")[:MOST_GAPS]
    return [(events[n] + widths[n] / 2, widths[n]) for n in widest if widths[n] > NARROWEST_GAP]
