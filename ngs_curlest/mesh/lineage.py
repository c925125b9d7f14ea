"""How one of our meshes was made, and from which of the user's. Both have the same regions."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..numerics.arrays import Floats
from .bends import ORDER

_ATTRIBUTE = "_curlest_lineage"


class Recipe(NamedTuple):
    """What making the first mesh has shown about the geometry."""

    is_coarse: bool = False
    """Whether it has details or thin parts, on which narrow triangles are made."""
    is_thin: bool = False
    """Whether it has called for very flat elements."""
    points: Floats = np.empty((0, 3))
    sizes: Floats = np.empty(0)
    """What every mesh needs at those points."""


class Lineage(NamedTuple):
    origin: ngsolve.Mesh
    has_layers: bool = False
    """Whether it has thin elements round sharp edges."""
    inherits_shape: bool = False
    """Whether its inner edges are curved too, which `Curve` would undo."""
    recipe: Recipe = Recipe()


def lineage_of(mesh: ngsolve.Mesh) -> Lineage:
    """A mesh of the user's is its own origin."""
    lineage = getattr(mesh, _ATTRIBUTE, None) or Lineage(None)
    inherits = lineage.inherits_shape and mesh.GetCurveOrder() == ORDER  # unless it was curved anew
    return lineage._replace(origin=lineage.origin or mesh, inherits_shape=inherits)


def with_lineage(mesh: ngsolve.Mesh, lineage: Lineage) -> ngsolve.Mesh:
    """For a mesh that we have just made. It must not hold itself, or it would stay in memory."""
    origin = None if lineage.origin is mesh else lineage.origin
    setattr(mesh, _ATTRIBUTE, lineage._replace(origin=origin))
    return mesh


def are_related(first: ngsolve.Mesh, second: ngsolve.Mesh) -> bool:
    return lineage_of(first).origin.ngmesh is lineage_of(second).origin.ngmesh
