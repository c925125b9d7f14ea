"""The first mesh of a device: of its smallest part, or of a larger one where that fails."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import ngsolve

from ..errors import CurlEstError, warn
from ..meshing.assembly import Surroundings, working_unit
from ..meshing.meshparts import mesh_solids
from ..meshing.quiet import silenced
from .layout import Layout
from .mirrors import fused
from .symmetry import Group

SAME_VOLUME = 1e-4
"""Relative. A cut whose images miss a part's volume by more has gone wrong."""
SAME_VOLUME_UNCUT = 0.01
"""There is nothing to fall back on, and OpenCASCADE measures some splines poorly."""


class Cut(NamedTuple):
    group: Group
    mesh: ngsolve.Mesh


def _require_all_parts(layout: Layout, group: Group, mesh: ngsolve.Mesh) -> None:
    """OpenCASCADE loses a solid in silence where a pole or a seam nearly lies on a wall."""
    volumes: Counter[str] = Counter()
    for solid in mesh.ngmesh.GetGeometry().solids:
        for image in group.images:
            volumes[image.parts.get(solid.name, solid.name)] += solid.mass
    unit = working_unit(layout.solids)
    tolerance = SAME_VOLUME if group.generators else SAME_VOLUME_UNCUT
    for name in layout.parts:
        with silenced():
            drawn = unit**3 * sum(solid.mass for solid in fused(layout, name, unit).solids)
        if not abs(volumes[name] - drawn) <= tolerance * drawn:
            raise CurlEstError(
                f"OpenCASCADE has kept {100 * volumes[name] / (drawn or 1.0):.4g} % of the part "
                f"{name!r} in joining it to the air. Heal it in the CAD program."
            )


def _meshed(layout: Layout, group: Group, is_last: bool) -> Cut | None:
    doubts: list[str] = []
    try:
        mesh = mesh_solids(layout.solids, Surroundings(group.chamber), doubts)
        _require_all_parts(layout, group, mesh)
    except CurlEstError:
        if is_last:
            raise
        return None
    for doubt in doubts:
        warn(doubt)
    return Cut(group, mesh)


def first_cut(layout: Layout, groups: Sequence[Group]) -> Cut:
    """For the first of the groups that can be meshed."""
    tries = (_meshed(layout, group, group is groups[-1]) for group in groups)
    return next(filter(None, tries))
