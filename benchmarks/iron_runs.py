"""From the parts of a saturating device to an interval, with `Adapt`."""

import time
import warnings
from typing import NamedTuple

import ngs_curlest as est

from .accuracy_runs import FIRST_DEGREE, MAX_NDOF
from .iron_devices import MM, MU_MAGNET, REMANENCE, STEEL, Device, Pull


class Run(NamedTuple):
    """Its value is the whole device's."""

    seconds: float
    width: float
    solves: int
    unknowns: int
    value: float
    middle: float
    """Of the interval."""


def _problem(device: Device) -> est.Magnetostatics:
    mesh = est.MeshParts(device.parts(), scale=MM, symmetry=device.symmetry)
    if device.winding:
        coil = est.Coil(mesh, "coil", device.winding.ampere_turns, axis=device.winding.axis)
        sources = {"J": coil, "mu": {device.steel: STEEL, "coil|air": est.MU0}}
    else:
        mu = {device.steel: STEEL, "magnet": MU_MAGNET * est.MU0, "air": est.MU0}
        sources = {"J": None, "mu": mu, "remanence": {"magnet": REMANENCE}}
    return est.Magnetostatics(
        mesh, p=FIRST_DEGREE, dirichlet=device.crossed, open_boundary="far", **sources
    )


def from_parts(device: Device, tol: float) -> Run:
    """With `MeshParts`, free space and `remesh=True`."""
    started = time.perf_counter()
    goal = est.Force(*device.goal) if isinstance(device.goal, Pull) else est.PointB(*device.goal)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The field goes")  # beyond the table, at sharp edges
        history = est.Adapt(_problem(device), tol, MAX_NDOF, goal=goal, remesh=True, verbose=False)
    seconds = time.perf_counter() - started
    last = history.steps[-1]
    value = device.copies * last.goal_value
    middle = device.copies * (last.goal_low + last.goal_high) / 2
    return Run(seconds, last.relative, len(history.steps), last.ndof, value, middle)
