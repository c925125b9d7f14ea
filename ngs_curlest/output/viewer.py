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

    Args:
        fields: One or more of "H", "B_h" and "eta_K".
        clipping: The normal of a plane that opens the volume. The half that it points into stays.
            None leaves the volume whole.
        through: A point of that plane, in the mesh's unit; by default the centre of the mesh's
            bounding box.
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
        """Show the fields in place of those before. Use as `Adapt(callback=viewer.Draw)`.

        Args:
            estimate: That of one field, whose mesh and field have not changed since.
        """
        mesh = mesh_of(estimate)
        ranks_of(mesh).RequireSerial("Drawing the fields")
        screen = self._notebook if in_notebook() else self._window if gui_is_running() else None
        if screen is not None:
            screen.Show(mesh, {name: named_field(estimate, name) for name in self._names})
