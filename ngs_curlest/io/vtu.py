"""Files for ParaView."""

import os
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.distributed import element_numbers
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of

if TYPE_CHECKING:
    import meshio

# VTK's quadratic tetrahedron: each node lies midway between these two corners.
_ENDS = [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
NODES = np.eye(4)[_ENDS].mean(axis=1)
_MIRRORED = np.array([0, 2, 1, 3, 6, 5, 4, 7, 9, 8])
"""The nodes after corners 1 and 2 have changed places."""
_VTK_TYPES = {"f": "Float", "i": "Int"}


def checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (
        ".vtu",
        ".pvtu",
    ):
        raise CurlEstError(
            f"The path must end in .vtu or .pvtu, as in 'field.vtu'; {path!r} does not."
        )
    if not Path(path).parent.is_dir():
        raise CurlEstError(f"Cannot write {path}: its folder does not exist. Make it first.")
    return Path(path)


def _grid(
    points: Floats, at_nodes: dict[str, Floats], by_element: dict[str, Floats]
) -> "meshio.Mesh":
    import meshio  # slow to import

    inside_out = np.linalg.det(points[:, 1:4] - points[:, :1]) < 0
    nodes = np.where(inside_out[:, None], _MIRRORED, np.arange(len(NODES)))
    return meshio.Mesh(
        points.reshape(-1, 3),
        [("tetra10", len(NODES) * np.arange(len(points))[:, None] + nodes)],
        point_data={name: array.reshape(-1, 3) for name, array in at_nodes.items()},
        cell_data={name: [array] for name, array in by_element.items()},
    )


def _index(grid: "meshio.Mesh", pieces: list[str]) -> ElementTree.ElementTree:
    """The content of a .pvtu file."""
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="0.1")
    body = ElementTree.SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    groups = {
        "PPointData": grid.point_data,
        "PCellData": {name: blocks[0] for name, blocks in grid.cell_data.items()},
        "PPoints": {"Points": grid.points},
    }
    for tag, arrays in groups.items():
        group = ElementTree.SubElement(body, tag)
        for name, array in arrays.items():
            ElementTree.SubElement(
                group,
                "PDataArray",
                type=f"{_VTK_TYPES[array.dtype.kind]}{8 * array.itemsize}",
                Name=name,
                NumberOfComponents=str(array[0].size),
            )
    for piece in pieces:
        ElementTree.SubElement(body, "Piece", Source=piece)
    return ElementTree.ElementTree(root)


def _write_pieces(grid: "meshio.Mesh", mesh: ngsolve.Mesh, path: Path) -> None:
    ranks = ranks_of(mesh)
    grid.cell_data["element"] = [element_numbers(mesh)]
    names = [f"{path.stem}_{rank}.vtu" for rank in np.flatnonzero(ranks.Everyones(mesh.ne))]
    if mesh.ne:
        own = f"{path.stem}_{ranks.rank}.vtu"
        grid.write(path.with_name(own), "vtu")
        if own == names[0]:
            _index(grid, names).write(path, "utf-8", xml_declaration=True)


def write(
    path: Path,
    mesh: ngsolve.Mesh,
    points: Floats,
    at_nodes: dict[str, Floats],
    by_element: dict[str, Floats],
) -> None:
    """`points` and the vectors `at_nodes` are (element, node, 3)."""
    grid = _grid(points, at_nodes, by_element)
    try:
        if ranks_of(mesh).is_distributed or path.suffix.lower() == ".pvtu":
            _write_pieces(grid, mesh, path.with_suffix(".pvtu"))
        else:
            grid.write(path, "vtu")
    except OSError as error:
        raise CurlEstError(
            f"Cannot write {path}: {error.strerror}. Choose another path."
        ) from error
