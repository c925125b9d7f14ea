"""Names of materials and boundaries, resolved to the regions that they match."""

import enum
import re
from collections.abc import Sequence

import ngsolve
import numpy as np

from ...errors import CurlEstError, quoted
from ...numerics.arrays import Bools


class Exterior(enum.Enum):
    """The type of EXTERIOR."""

    EXTERIOR = "EXTERIOR"

    def __repr__(self) -> str:
        return self.name


EXTERIOR = Exterior.EXTERIOR
"""As `dirichlet`: the whole outer boundary, whether it has surface elements or not."""

RegionLike = str | ngsolve.Region | Sequence[str]


def region_names(mesh: ngsolve.Mesh, kind: ngsolve.comp.VorB) -> list[str]:
    """The name of each material (VOL) or boundary (BND) by its number."""
    return list(mesh.GetMaterials() if kind == ngsolve.VOL else mesh.GetBoundaries())


def naming_advice(names: Sequence[str], noun: str = "material") -> str:
    """To end a message with, where one of the names is empty or none was given."""
    if "" not in names and set(names) != {"default"}:
        return ""
    first = list(names).index("") if "" in names else 0
    before, after = (
        ('solid.mat("iron")', f'SetMaterial({first + 1}, "iron")')
        if noun == "material"
        else ('face.name = "wall"', f'SetBCName({first}, "wall")')
    )
    return (
        f" Name each {noun} before meshing, with {before} or a physical group in Gmsh, or now, "
        f"with mesh.ngmesh.{after}. The pattern '.*' also matches what has no name."
    )


def _choices(names: Sequence[str], noun: str) -> str:
    return f"The mesh has: {quoted(names)}.{naming_advice(names, noun)}"


def _alternatives(pattern: str) -> list[str]:
    """The parts of "a|b|c", so that a misspelt one is noticed. Groups stay whole."""
    parts = [""]
    depth = 0
    for token in re.findall(r"\\.|.", pattern, flags=re.DOTALL):
        depth += (token in "([") - (token in ")]")
        if token == "|" and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part for part in parts if part]


def _matches(pattern: str, names: list[str], noun: str) -> Bools:
    if pattern in names:  # a literal name wins, whatever characters it has
        return np.array([name == pattern for name in names])
    parts = _alternatives(pattern)
    if len(parts) > 1:
        return np.any([_matches(part, names, noun) for part in parts], axis=0)
    try:
        mask = np.array([re.fullmatch(pattern, name) is not None for name in names], bool)
    except re.error:
        mask = np.zeros(len(names), bool)
    if not mask.any():
        raise CurlEstError(f"{pattern!r} matches no {noun}. {_choices(names, noun)}")
    return mask


def region_mask(mesh: ngsolve.Mesh, kind: ngsolve.comp.VorB, selection: object) -> Bools:
    """Which materials or boundaries a name, a pattern, a list of those or a `Region` selects."""
    names = region_names(mesh, kind)
    noun = "material" if kind == ngsolve.VOL else "boundary"
    if isinstance(selection, ngsolve.Region):
        if selection.VB() != kind or selection.mesh.ngmesh is not mesh.ngmesh:
            raise CurlEstError(f"Expected a {noun} Region of this mesh; take it from the mesh.")
        mask = np.array(list(selection.Mask()), bool)
        if not mask.any():
            raise CurlEstError(f"The Region matches no {noun}. {_choices(names, noun)}")
        return mask
    if isinstance(selection, str):
        return _matches(selection, names, noun) if selection else np.zeros(len(names), bool)
    if isinstance(selection, list | tuple):
        masks = [region_mask(mesh, kind, part) for part in selection]
        return np.any([np.zeros(len(names), bool), *masks], axis=0)
    raise CurlEstError(
        f"A {noun} is given by its name, a pattern, a list of those or a Region, not by "
        f"{type(selection).__name__}. The mesh has: {quoted(names)}."
    )


def as_region(mesh: ngsolve.Mesh, kind: ngsolve.comp.VorB, mask: Bools) -> ngsolve.Region:
    """The `Region` of a mask."""
    return ngsolve.Region(mesh, kind, ngsolve.BitArray(mask.tolist()))
