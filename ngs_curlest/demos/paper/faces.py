"""Pictures of η_K and of the local error on the top and the re-entrant faces of the L-brick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...mesh.topology.tetmesh import TetMesh
from ...numerics.arrays import Floats, Ints

HEIGHT = 2.0
PLANE_TOLERANCE = 1e-9
"""Relative to the size of the brick."""
COLOUR_RANGE = 300.0
"""The colours span this factor below the largest value shown."""


class View(NamedTuple):
    """Boundary faces laid flat."""

    triangles: Floats
    """(face, 3, 2)"""
    elements: Ints
    """The element behind each."""


class Snapshot(NamedTuple):
    """One step of an adaptive run."""

    tets: TetMesh
    free_dofs: int
    indicators: Floats
    errors: Floats


def views(tets: TetMesh) -> tuple[View, View]:
    """The top face, and the two re-entrant faces unfolded about their common edge."""
    faces = np.flatnonzero(tets.cells.exterior)
    elements = tets.cells.face_slots[faces] // 4
    x, y, z = tets.points[tets.cells.FaceCorners(faces)].transpose(2, 0, 1)

    def on_plane(distances: Floats, across: Floats, up: Floats) -> View:
        chosen = (np.abs(distances) < PLANE_TOLERANCE * tets.diameter).all(axis=1)
        return View(np.stack([across, up], axis=2)[chosen], elements[chosen])

    # The faces are x = 0 with y < 0, and y = 0 with x > 0, so x + y runs across both.
    return on_plane(z - HEIGHT, x, y), on_plane(np.minimum(np.abs(x), np.abs(y)), x + y, z)


def _draw(panel: Axes, view: View, values: Floats, norm: LogNorm) -> PolyCollection:
    triangles = PolyCollection(
        list(view.triangles),
        array=values[view.elements],
        norm=norm,
        edgecolors=(0, 0, 0, 0.45),
        linewidths=0.25,
    )
    panel.add_collection(triangles)
    panel.set(aspect="equal", xlim=(-2, 2), xticks=(-2, 0, 2), yticks=(-2, 0, 2))
    panel.set(ylim=(view.triangles[..., 1].min(), view.triangles[..., 1].max()))
    return triangles


def faces_figure(title: str, snapshots: Sequence[Snapshot]) -> Figure:
    """For each snapshot, η_K beside the error on one colour scale."""
    figure = Figure(figsize=(5.8 * len(snapshots), 5.2), layout="constrained")
    figure.suptitle(title)
    parts = figure.subfigures(1, len(snapshots), squeeze=False)[0]
    for part, snapshot in zip(parts, snapshots, strict=True):
        top, reentrant = views(snapshot.tets)
        fields = {"$η_K$": snapshot.indicators, "error on K": snapshot.errors}
        shown = np.concatenate([top.elements, reentrant.elements])
        largest = max(values[shown].max() for values in fields.values())
        norm = LogNorm(largest / COLOUR_RANGE, largest, clip=True)
        panels = part.subplots(2, 2, height_ratios=(2, 1), sharey="row")
        for (above, below), (name, values) in zip(panels.T, fields.items(), strict=True):
            _draw(above, top, values, norm)
            colours = _draw(below, reentrant, values, norm)
            above.set(title=f"{name}, top face", xlabel="x")
            below.set(title="re-entrant faces", xlabel="y (left), x (right)")
        panels[0, 0].set(ylabel="y")
        panels[1, 0].set(ylabel="z")
        part.colorbar(colours, ax=panels, shrink=0.8, aspect=30)
        part.suptitle(f"{snapshot.free_dofs:,} unknowns")
    return figure
