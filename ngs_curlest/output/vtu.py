"""Files for ParaView."""

import os
from pathlib import Path

import numpy as np

from ..errors import CurlEstError
from ..fields.sampling import POSITION, Sampler
from ..problems.estimate import Estimate
from .named import mesh_of, named_field

# VTK's quadratic tetrahedron: each node lies midway between these two corners.
_ENDS = [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
_NODES = np.eye(4)[_ENDS].mean(axis=1)
_MIRRORED = np.array([0, 2, 1, 3, 6, 5, 4, 7, 9, 8])
"""The nodes after corners 1 and 2 have changed places."""


def _checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".vtu":
        raise CurlEstError(f"The path must end in .vtu, as in 'field.vtu'; {path!r} does not.")
    if not Path(path).parent.is_dir():
        raise CurlEstError(f"Cannot write {path}: its folder does not exist. Make it first.")
    return Path(path)


def WriteVTU(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    """Write the point data "H" and "B_h", and the cell data "eta_K" and "material".

    Cell k is element k, as a quadratic tetrahedron with ten points of its own, so the fields keep
    their jumps. "material" indexes `mesh.GetMaterials()`.
    """
    import meshio  # slow to import

    sampler, path = Sampler(mesh_of(estimate)), _checked_path(path)
    tets = sampler.tets
    functions = {
        "points": POSITION,
        "H": named_field(estimate, "H"),
        "B_h": named_field(estimate, "B_h"),
    }
    values = {name: np.empty((tets.count, len(_NODES), 3)) for name in functions}
    for block in sampler.Blocks(sampler.everywhere, len(_NODES), f"writing {path.name}"):
        for name, function in functions.items():
            values[name][block] = sampler.Values(function, name, _NODES, sampler.everywhere[block])

    points = values.pop("points")
    inside_out = np.linalg.det(points[:, 1:4] - points[:, :1]) < 0
    nodes = np.where(inside_out[:, None], _MIRRORED, np.arange(len(_NODES)))
    grid = meshio.Mesh(
        points.reshape(-1, 3),
        [("tetra10", len(_NODES) * sampler.everywhere[:, None] + nodes)],
        point_data={name: array.reshape(-1, 3) for name, array in values.items()},
        cell_data={"eta_K": [estimate.indicators], "material": [tets.materials]},
    )
    try:
        grid.write(path, "vtu")
    except OSError as error:
        raise CurlEstError(
            f"Cannot write {path}: {error.strerror}. Choose another path."
        ) from error
