"""Reading Netgen and Gmsh mesh files."""

from .load import LoadMesh

__all__ = ["LoadMesh"]
