"""Drawing an estimate wherever the program happens to run."""

from collections.abc import Sequence

from ..errors import CurlEstError
from ..numerics.arguments import one_of
from ..numerics.parallel.ranks import ranks_of
from ..numerics.runtime.progress import in_notebook
from ..problems.estimate import Estimate
from .clipping import checked_clipping
from .named import NAMES, mesh_of, named_field
from .notebook import NotebookScenes
from .window import WindowScene, gui_is_running


def _checked_names(fields: object) -> list[str]:
    names = [fields] if isinstance(fields, str) else fields
    if not isinstance(names, Sequence) or not names:
        raise CurlEstError(
            f"fields must be one or more of the names {NAMES}, not {fields!r}. "
            "To draw an estimate, call Viewer().Draw(estimate)."
        )
    return [one_of(name, "A name in fields", NAMES) for name in names]


class Viewer:
    """Shows estimates: with webgui in a notebook, in the Netgen GUI where that runs, else nowhere.

    `fields` is one or more of "H", "B_h" and "eta_K". A plane with the normal `clipping` opens the
    volume, and the half that the normal points into stays; `None` leaves it whole. The plane goes
    through the point `through`, by default the centre of the mesh's bounding box.
    """

    def __init__(
        self,
        fields: str | Sequence[str] = NAMES,
        *,
        clipping: Sequence[float] | None = (0, 0, -1),
        through: Sequence[float] | None = None,
    ) -> None:
        self._names = _checked_names(fields)
        plane = checked_clipping(clipping, through)
        self._notebook = NotebookScenes(plane)
        self._window = WindowScene(plane)

    def Draw(self, estimate: Estimate) -> None:
        """Show the estimate in place of the one before. Use as `Adapt(callback=viewer.Draw)`."""
        mesh = mesh_of(estimate)
        ranks_of(mesh).RequireSerial("Drawing the fields")
        screen = self._notebook if in_notebook() else self._window if gui_is_running() else None
        if screen is not None:
            screen.Show(mesh, {name: named_field(estimate, name) for name in self._names})
