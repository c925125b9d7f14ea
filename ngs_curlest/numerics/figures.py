"""Figures, made without pyplot so that no window opens and no global state changes."""

import io
import os

from matplotlib.figure import Figure

from ..errors import CurlEstError


class NotebookFigure(Figure):
    """Shows itself in a notebook even if pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """In the format that the file's ending names."""
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise CurlEstError(f"Cannot write {path}: {error}. Choose another path.") from error
