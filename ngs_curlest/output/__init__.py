"""An estimate's fields on the screen and in files."""

from .viewer import Viewer
from .vtu import WriteVTU

__all__ = ["Viewer", "WriteVTU"]
