"""Nodes and elements of a Gmsh file, read by meshio."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from ...errors import CurlEstError
from .content import damaged
from .gmshsections import GmshSections, parametric_nodes


def read_cells(sections: GmshSections) -> Any:
    """A `meshio.Mesh`. In format 4.1 it has geometrical tags only."""
    import meshio

    bodies = {name: sections.bodies[name] for name in ("MeshFormat", "Nodes", "Elements")}
    if not sections.binary:
        bodies = {name: _without_blank_lines(body) for name, body in bodies.items()}
        _check_counts(sections.version, bodies["Nodes"], bodies["Elements"])
    # meshio needs a real file, and prints remarks about tags that are of no use here.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        copy = Path(folder, "mesh.msh")
        with copy.open("wb") as file:
            for name, body in bodies.items():
                file.writelines([f"${name}\n".encode(), body, f"$End{name}\n".encode()])
        try:
            return meshio.gmsh.read(copy)
        except KeyError as error:
            raise CurlEstError(
                f"it has elements of the unknown Gmsh type {error.args[0]}. Export tetrahedra of "
                "first or second order."
            ) from error
        except Exception as error:  # meshio has no one exception for bad input
            if "parametric" in str(error):
                raise parametric_nodes() from error
            raise damaged(f"its nodes or elements cannot be read ({error!r})") from error


def _without_blank_lines(body: bytes) -> bytes:
    return re.sub(rb"\n\s+", b"\n", body.strip()) + b"\n"


def _check_counts(version: str, nodes: bytes, elements: bytes) -> None:
    """meshio trusts the counts, and would silently skip what lies beyond them."""
    try:
        node_header = list(map(int, nodes[: nodes.index(b"\n")].split()))
        element_header = list(map(int, elements[: elements.index(b"\n")].split()))
    except ValueError as error:
        raise damaged("$Nodes or $Elements does not start with its counts") from error
    # Format 2.2 counts entries; 4.1 counts blocks, each with a header, and then entries.
    counts = 2 if version == "4.1" else 1
    surplus = len(nodes.split()) - len(node_header) - 4 * sum(node_header[:counts])
    if surplus > 0 and version == "4.1" and re.search(rb"\n[12] \d+ 1 \d+\n\d+\n", nodes):
        raise parametric_nodes()
    if surplus:
        raise damaged("$Nodes does not hold as many nodes as it announces")
    if elements.count(b"\n") != 1 + sum(element_header[:counts]):
        raise damaged("$Elements does not hold as many elements as it announces")
