"""Which mesh of the user's one of ours was made from. Both have the same numbers of regions."""

from typing import NamedTuple

import ngsolve

_ATTRIBUTE = "_curlest_lineage"


class Lineage(NamedTuple):
    origin: ngsolve.Mesh
    has_layers: bool = False
    """Whether it has thin elements round sharp edges."""
    inherits_shape: bool = False
    """Whether its inner edges are curved too, which `Curve` would undo."""


def lineage_of(mesh: ngsolve.Mesh) -> Lineage:
    """A mesh of the user's is its own origin."""
    return getattr(mesh, _ATTRIBUTE, None) or Lineage(mesh)


def with_lineage(mesh: ngsolve.Mesh, lineage: Lineage) -> ngsolve.Mesh:
    """For a mesh that we have just made."""
    if lineage.origin is not mesh:
        setattr(mesh, _ATTRIBUTE, lineage)
    return mesh


def are_related(first: ngsolve.Mesh, second: ngsolve.Mesh) -> bool:
    return lineage_of(first).origin.ngmesh is lineage_of(second).origin.ngmesh
