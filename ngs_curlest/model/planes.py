"""The planes of symmetry of a model, and the share of the device that it covers."""

import math
from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields.sampling import Sampler
from ..mesh.sections import faces_in_plane, named_cuts
from ..mesh.topology.regions import region_names
from ..mesh.topology.repeats import Repeat
from ..mesh.topology.tetmesh import point_text
from ..numerics.arrays import Bools, Floats
from .boundary import Boundary
from .exterior.shape import Shape


class Plane(NamedTuple):
    name: str
    normal: Floats
    faces: Bools
    is_dirichlet: bool | None
    """None if only a part of it is."""

    def __str__(self) -> str:
        conditions = {True: "H×n = 0", False: "B·n = 0", None: "partly H×n = 0, partly B·n = 0"}
        return f"{self.name} ({conditions[self.is_dirichlet]})"


class Symmetry(NamedTuple):
    planes: list[Plane]
    share: float
    repeats: tuple[Repeat, ...] = ()

    def __str__(self) -> str:
        """Empty for a whole device."""
        if not (self.planes or self.repeats):
            return ""
        copies = round(1 / self.share)
        share = f"1/{copies}" if abs(copies * self.share - 1) < 1e-6 else f"{self.share:.4g}"
        whole = "device" if all(repeat.order for repeat in self.repeats) else "period"
        parts = [f"{share} of the {whole}" if self.share < 1 else "one period"]
        parts += map(str, self.repeats)
        if self.planes:
            parts.append(f"cut at {', '.join(map(str, self.planes))}")
        return ", ".join(parts)


def _name(sampler: Sampler, faces: Bools, normal: Floats) -> str:
    tets = sampler.tets
    triangles = (tets.triangle_faces >= 0) & faces[tets.triangle_faces]
    numbers = np.unique(tets.ranks.Joined(np.unique(tets.triangle_regions[triangles])))
    names = set(np.array(region_names(sampler.mesh, ngsolve.BND))[numbers].tolist())
    if names - {"", "default"}:
        return "|".join(sorted(names))
    return f"the plane with the normal {point_text(normal.round(6) + 0.0)}"


def symmetry_of(sampler: Sampler, boundary: Boundary, shape: Shape | None) -> Symmetry:
    """In free space all planes are known by their place, and in a box by their names."""
    tets = sampler.tets
    normals = named_cuts(sampler.mesh, tets) if shape is None else list(shape.plane_normals)
    centre = np.zeros(3) if shape is None else shape.centre
    dirichlet = boundary.WallsOn(tets).dirichlet
    planes = []
    for normal in normals:
        faces = faces_in_plane(tets, tets.cells.exterior, normal, centre)
        has_dirichlet = tets.ranks.Anywhere(faces & dirichlet)
        is_mixed = tets.ranks.Anywhere(faces & ~dirichlet) and has_dirichlet
        name = _name(sampler, faces, normal)
        planes.append(Plane(name, normal, faces, None if is_mixed else has_dirichlet))
    planes.sort(key=lambda plane: plane.name)
    repeats = tets.cells.repeats
    copies = 2 ** len(planes) * math.prod(repeat.order or 1 for repeat in repeats)
    return Symmetry(planes, 1 / copies if shape is None else shape.share, repeats)
