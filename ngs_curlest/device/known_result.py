"""The result of a device whose field has a closed form."""

from functools import cached_property

from ..adapt.history import History
from ..constants import MU0
from ..errors import CurlEstError
from ..goals.demagnetisation import Demagnetisation
from ..goals.goal import Goal, checked_goal
from ..goals.maps import checked_points
from ..incident.sources import Incident
from ..io.atomic import checked_path, write_whole
from ..mesh.topology.regions import RegionLike
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import Ranks
from ..problems.enclosure import Enclosure
from . import storage
from .device import Device, layout_of
from .result import Path, Result, _from_bytes
from .search import find_groups, no_symmetry
from .solving import all_cores, all_processes, read_request, require_known_names, solve
from .summary import notes_on
from .symmetry import Symmetry
from .unmeshed import enclosed, known_sources

PICTURE_TOLERANCE = 0.01
"""Of the energy, for the mesh of a picture or a file."""
LEAST_TOLERANCE = 1e-4
"""The same for a demagnetised share. Closed forms meet tolerances that no mesh would."""


class KnownResult(Result):
    """A mesh is made only for what needs one: a force on a magnet, or the field on the parts."""

    def __init__(
        self, device: Device, history: History, tol: float, sources: Incident | None = None
    ) -> None:
        self._set(device=device, stop_reason=history.stop_reason, _history=history, _tol=tol)
        self._set(_group=no_symmetry(layout_of(device)))
        if sources is not None:
            self._set(_sources=sources)

    @cached_property
    def symmetry(self) -> Symmetry:  # type: ignore[override]
        """The planes that a mesh would use."""
        layout = layout_of(self.device)
        group = find_groups(layout, [])[0][0] if layout.parts else self._group
        return Symmetry(group, layout.scale, layout.size)

    @cached_property
    def _sources(self) -> Incident:
        sources = known_sources(layout_of(self.device))
        if sources is None:
            raise CurlEstError("The device's field has no closed form here. Solve it again.")
        return sources

    def _solved_to(self, tol: float) -> Result:
        layout = layout_of(self.device)
        if not layout.parts:
            raise CurlEstError(
                "The device has no part to mesh. For its field, use B, H, Plot or PlotLine."
            )
        request = read_request(layout, None, tol, 0.0, None, None)
        with all_cores(self._ranks):
            return Result(self.device, request, solve(layout, request, self._ranks, False))

    @cached_property
    def _meshed(self) -> Result:
        return self._solved_to(max(self._tol, PICTURE_TOLERANCE))

    @cached_property
    def _finely_meshed(self) -> Result:
        if self._tol >= PICTURE_TOLERANCE:
            return self._meshed
        return self._solved_to(max(self._tol, LEAST_TOLERANCE))

    @property
    def _ranks(self) -> Ranks:
        return all_processes()

    def Enclose(self, goal: Goal) -> Enclosure:
        """Return the `Enclosure` of another `goal`. One without a closed form is solved for."""
        layout = layout_of(self.device)
        require_known_names(layout, checked_goal(goal))
        with all_cores(self._ranks):
            found = enclosed(layout, self._sources, goal)
        return found or self.device.Solve({"goal": goal}, self._tol, verbose=False)["goal"]

    def Demagnetised(self, region: RegionLike, coercivity: float) -> Demagnetisation:
        """Mesh the magnets, and return where in `region` the field passes `coercivity`."""
        return self._finely_meshed.Demagnetised(region, coercivity)

    def _sample(self, points: object, is_B: bool, is_for_picture: bool = False) -> Floats:
        given = checked_points(points)
        with all_cores(self._ranks):
            values = self._sources.emitter.Values(
                self.device.scale * given.reshape(-1, 3), is_B, MU0
            )
        return values.reshape(given.shape)

    def Draw(self) -> None:
        """Show |B| on the magnets, for which they are meshed. Without any, show the wires."""
        (self._meshed if layout_of(self.device).parts else self.device).Draw()

    def WriteVTU(self, path: Path) -> None:
        """Mesh the magnets, and write them to the .vtu file `path`."""
        self._meshed.WriteVTU(path)

    def _content(self) -> bytes:
        return storage.to_bytes(storage.Known(layout_of(self.device), self._history, self._tol))

    def Save(self, path: Path) -> None:
        """Write the device and the enclosures to the one file `path`."""
        file = checked_path(path)
        self._ranks.FromFirst(lambda: write_whole(file, self._content()))

    def __reduce__(self) -> tuple[object, ...]:
        return _from_bytes, (self._content(), "A pickled result")

    def _notes(self) -> list[str]:
        return notes_on(self._history, [])[1:]
