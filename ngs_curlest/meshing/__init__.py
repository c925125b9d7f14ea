"""Making meshes: from CAD parts, anew from sizes, by layers and by bisection."""

from .generation import remesh
from .grading import SizeField
from .meshparts import MeshParts
from .regions import can_remesh

__all__ = ["MeshParts", "SizeField", "can_remesh", "remesh"]
