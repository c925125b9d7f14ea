"""From CAD parts to a mesh that is ready to solve."""

from .generation import remesh
from .grading import SizeField
from .meshparts import MeshParts
from .regions import can_remesh

__all__ = ["MeshParts", "SizeField", "can_remesh", "remesh"]
