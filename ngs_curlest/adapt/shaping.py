"""Bringing the meshed model closer to the drawn device, once the bound is within `tol`."""

import math
from dataclasses import replace
from typing import NamedTuple

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.drawn import better_curved, has_geometry, has_round_faces
from ..mesh.magnifying import curve
from ..mesh.topology.tetmesh import read_mesh
from ..meshing import marking, remesh
from ..meshing.folds import folded_elements
from ..model.model import Model
from ..numerics.arrays import Floats
from ..problems.refining import Refine
from .bisection import Marking, affordable
from .history import AnyEstimate, estimates_in
from .judging import Verdict
from .size_fields import in_elements
from .state import MeshState, Reshaping

SHARE = 0.5
"""Of the relative width that `tol` stands for: the model error that may be left."""
GROWTH = 4.0
"""It gives up with this many times the unknowns that the bound needed."""
STEPS = 5
HIGHEST_ORDER = 4
PROGRESS = 0.8
"""A means that leaves more of the model error is not used again."""
_BISECTION_GAIN = 0.75
"""The share of a facet's error that goes when it is halved."""
_MOST_MARKED = 0.9
_SHRINKING = 1.5


class Roughness(NamedTuple):
    """The model error of what the loop is to reach."""

    error: float
    allowed: float
    shares: Floats
    """By element."""


def roughness_of(estimate: AnyEstimate, verdict: Verdict) -> Roughness:
    found = verdict.evaluation
    if found is not None:
        allowed = SHARE * verdict.width * abs(found.outcome.value) / (found.size or 1.0)
        return Roughness(found.model_error, allowed, found.model_shares)
    shares = np.sum([part.model_error_details.shares for part in estimates_in(estimate)], axis=0)
    return Roughness(estimate.model_error, SHARE * verdict.width, shares)


def _may_curve(mesh: ngsolve.Mesh, model: Model) -> bool:
    """A straight mesh stays straight, and no fold is made."""
    if not (1 < mesh.GetCurveOrder() < HIGHEST_ORDER and model.is_portable):
        return False
    if not (has_geometry(mesh) and has_round_faces(mesh, model.boundary.open)):
        return False
    return not folded_elements(better_curved(mesh)).any()


def reshaped(
    state: MeshState, shares: Floats, model: Model, roughness: Roughness, ndof: int, most: float
) -> MeshState:
    """With a higher order of `Curve` while that helps, and then bisected; in place.

    It has no new entry in `reshapings` if the model can get no better.
    """
    mesh = state.mesh
    tried = state.reshapings
    error = roughness.error
    if len(tried) >= STEPS:
        return state
    last = tried[-1] if tried else Reshaping(True, math.inf, 0)
    has_helped = error < PROGRESS * last.error
    if last.is_curving and has_helped and _may_curve(mesh, model):
        curve(mesh, mesh.GetCurveOrder() + 1)
        return replace(state, reshapings=(*tried, Reshaping(True, error, ndof)))
    is_large = tried and ndof >= GROWTH * tried[0].ndof
    if is_large or not (last.is_curving or has_helped):
        return state
    marked = min(_MOST_MARKED, (1 - PROGRESS * roughness.allowed / error) / _BISECTION_GAIN)
    flags = affordable(mesh, shares, Marking(math.sqrt(marked), "doerfler"), most)
    if not flags.any():
        return state
    marking.set_flags(mesh, flags)
    Refine(mesh)
    return replace(state, reshapings=(*tried, Reshaping(False, error, ndof)))


def remeshed_for_shape(
    state: MeshState, shares: Floats, roughness: Roughness, ndof: int, most: float
) -> MeshState:
    """For a mesh whose bends were taken back: a new one, finer where the model error lies.

    It stays as it is if the model can get no better.
    """
    tried = state.reshapings
    if tried and (len(tried) >= STEPS or roughness.error > PROGRESS * tried[-1].error):
        return state
    tets = read_mesh(state.mesh)
    marked = affordable(state.mesh, shares, Marking(math.sqrt(_MOST_MARKED), "doerfler"), most)
    try:
        new = remesh(state.mesh, in_elements(tets, np.where(marked, _SHRINKING, 1.0)))
    except CurlEstError:
        return state
    if new.ne > most:
        return state
    return replace(state, mesh=new, reshapings=(*tried, Reshaping(False, roughness.error, ndof)))
