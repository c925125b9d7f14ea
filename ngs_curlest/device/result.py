"""What `Device.Solve` returns."""

import os
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, cast

import ngsolve
from numpy.typing import ArrayLike

from ..adapt.history import History
from ..errors import CurlEstError, quoted
from ..goals.demagnetisation import Demagnetisation, demagnetisation
from ..goals.goal import Goal, checked_goal, folded
from ..io.atomic import checked_path, write_whole
from ..mesh.topology.regions import RegionLike
from ..mesh.whole import in_whole, whole_of
from ..numerics.arrays import Floats
from ..numerics.calls import working_on
from ..numerics.frozen import Frozen
from ..numerics.parallel.ranks import Ranks, ranks_of
from ..problems.assessment import Assessment
from ..problems.enclosure import Enclosure
from ..problems.field_problem import parts_of
from . import storage
from .device import Device, device_with, layout_of
from .fields import Fields, gathered_fields
from .posing import Posed
from .sampled_fields import has_symmetry, sampled
from .sectors import bodies_of
from .solving import (
    Request,
    Solved,
    all_cores,
    fields_for,
    of_whole,
    patterns_for,
    require_known_names,
)
from .summary import as_html, as_text, notes_on
from .symmetry import Group, Symmetry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Path = str | os.PathLike[str]
Value = TypeVar("Value")


class Result(Frozen):
    """The goals and the fields of a whole device. `result[name]` is a goal's `Enclosure`.

    Lengths are in the unit of the device's `scale`, and all else is SI. It can be pickled.

    Attributes:
        device: The `Device` that was solved.
        symmetry: The planes that were used.
        stop_reason: Why the refinement ended; see `History`.
    """

    device: Device
    symmetry: Symmetry
    stop_reason: str
    _history: History
    _group: Group
    _tol: float
    _stored: storage.Stored

    def __init__(self, device: Device, request: Request, solved: Solved) -> None:
        self._describe(device, solved.posed.group, solved.history, min(request.tol.values()))
        self._set(_posed=solved.posed, _assessment=solved.assessment)

    def _describe(self, device: Device, group: Group, history: History, tol: float) -> None:
        symmetry = Symmetry(group, device.scale, layout_of(device).size)
        self._set(device=device, symmetry=symmetry, stop_reason=history.stop_reason)
        self._set(_group=group, _history=history, _tol=tol)

    @property
    def history(self) -> History:
        """The steps. Their energies and errors are the whole's; their sizes, the meshed part's."""
        return deepcopy(self._history)

    def __getitem__(self, name: str) -> Enclosure:
        if name not in self._history.enclosures:
            raise UnknownGoal(
                f"The result has no goal {name!r}, only {quoted(list(self))}. Enclose gives others."
            )
        return self._history.enclosures[name]

    def __iter__(self) -> Iterator[str]:
        return map(str, self._history.enclosures)

    @cached_property
    def _posed(self) -> Posed:
        stored = self._stored
        posed = Posed(stored.layout, stored.group, {}, stored.mesh, stored.p)
        parts_of(posed.problem)[0].Adopt(stored.field)
        return posed

    @cached_property
    def _assessment(self) -> Assessment:
        with ngsolve.TaskManager():
            return parts_of(self._posed.problem)[0].Assess("condensed")

    @cached_property
    def _fields(self) -> Fields | None:
        return gathered_fields(self._assessment)

    def _on_first_rank(self, compute: Callable[[Fields], Value]) -> Value:
        with working_on(self._assessment.mesh) as ranks:
            fields = self._fields
            return ranks.FromFirst(lambda: compute(cast(Fields, fields)))

    def _can_fold(self, goal: Goal) -> bool:
        layout, group, goals = layout_of(self.device), self._group, {"goal": goal}
        return (
            all(map(group.Keeps, patterns_for(layout, goals)))
            and all(
                has_symmetry(sampled(layout, field), group.images)
                for field in fields_for(layout, goals)
            )
            and all(map(group.Frees, bodies_of(layout, [goal])))
        )

    def Enclose(self, goal: Goal) -> Enclosure:
        """Return the `Enclosure` of another `goal`, as narrow as the mesh at hand allows.

        It needs a solve of its own only if it is an inductance whose circuit lacks the symmetry
        that was used, or a force or torque on single parts that a sector's side passes through.
        """
        layout = layout_of(self.device)
        require_known_names(layout, checked_goal(goal))
        if not self._can_fold(goal):
            return self.device.Solve({"goal": goal}, self._tol, verbose=False)["goal"]
        with all_cores(self._ranks):
            return of_whole(self._assessment.Enclose(folded(goal, self._posed))[0])

    def Demagnetised(self, region: RegionLike, coercivity: float) -> Demagnetisation:
        """Return where, and in how much of some magnets, the opposing field passes a limit.

        Args:
            region: The magnets, as for a `Force`.
            coercivity: The limit in A/m, as a positive number.
        """
        with self._assessment.Unchanged("the demagnetised share") as certificate:
            return demagnetisation(certificate, region, coercivity, self._posed)

    @property
    def _ranks(self) -> Ranks:
        return ranks_of(self._posed.problem.mesh)

    def _sample(self, points: object, is_B: bool, is_for_picture: bool = False) -> Floats:
        with all_cores(self._ranks):
            return self._assessment.Sample(points, is_B, self.device.scale, not is_for_picture)

    def B(self, points: ArrayLike) -> Floats:
        """Return B in T, without an interval, at `points` of the shape (..., 3)."""
        return self._sample(points, is_B=True)

    def H(self, points: ArrayLike) -> Floats:
        """Return H in A/m, without an interval, at `points` of the shape (..., 3)."""
        return self._sample(points, is_B=False)

    def _saved(self, figure: "Figure", path: Path | None) -> "Figure":
        from ..numerics.figures import save

        if path is not None and self._ranks.rank == 0:
            save(figure, path)
        return figure

    def Plot(
        self,
        normal: str | Sequence[float] = "y",
        through: Sequence[float] | None = None,
        *,
        path: Path | None = None,
    ) -> "Figure":
        """Return a figure of |B| in a plane, with field lines and the outlines of the parts.

        Args:
            normal: "x", "y", "z" or three numbers.
            through: A point of the plane; by default the middle of the device.
            path: Where to save the figure too. No window opens.
        """
        from .plots import read_plane, section_figure  # matplotlib is slow to import

        layout = layout_of(self.device)
        plane = read_plane(layout, self._group, normal, through)
        B = self._sample(plane.pixels / layout.scale, is_B=True, is_for_picture=True)
        return self._saved(section_figure(layout, plane, B), path)

    def PlotLine(
        self, start: Sequence[float], end: Sequence[float], *, path: Path | None = None
    ) -> "Figure":
        """Return a figure of B along the line from `start` to `end`, and save it to any `path`."""
        from .plots import line_figure, read_line

        points = read_line(start, end)
        return self._saved(line_figure(points, self.B(points), self.device.scale), path)

    def Draw(self) -> None:
        """Show |B| on the parts: with webgui in a notebook, in the Netgen GUI where that runs."""
        from .scenes import draw_field

        self._assessment.certificate.ranks.RequireSerial("Drawing the field")
        assert self._fields is not None
        draw_field(self._fields, self._group, self.device.scale)

    def WriteVTU(self, path: Path) -> None:
        """Write the whole device to the .vtu file `path`, in metres, as `WriteVTU` does a mesh."""
        from .vtu import write_images

        parts = list(layout_of(self.device).parts)
        self._on_first_rank(lambda fields: write_images(path, fields, self._group, parts))

    def _content(self) -> bytes | None:
        """On rank 0."""
        if "_stored" in vars(self):
            return storage.to_bytes(self._stored)
        problem = self._posed.problem
        field = in_whole(problem.mesh, self._assessment.certificate.reconstruction.field)
        mesh = whole_of(problem.mesh)
        if mesh is None:
            return None
        described = layout_of(self.device), self._group, self._history, self._tol
        return storage.to_bytes(storage.Stored(*described, mesh, problem.p, field))

    def Save(self, path: Path) -> None:
        """Write the device, the mesh, the field and the enclosures to the one file `path`.

        An older file is replaced only once the new one is whole.
        """
        file = checked_path(path)
        with working_on(self._stored.mesh if "_stored" in vars(self) else self._assessment.mesh):
            content = self._content()
            if content is not None:
                write_whole(file, content)

    @classmethod
    def Load(cls, path: Path) -> "Result":
        """Return the result that `Save` wrote to `path`. Opening a file runs no code from it."""
        file = checked_path(path)
        try:
            content = file.read_bytes()
        except OSError as error:
            raise CurlEstError(f"Cannot read {file}: {error.strerror}. Check the path.") from error
        return _from_bytes(content, f"The file '{file}'")

    def __reduce__(self) -> tuple[object, ...]:
        if "_stored" not in vars(self):
            self._assessment.certificate.ranks.RequireSerial("Pickling a Result")
        return _from_bytes, (self._content(), "A pickled result")

    def _notes(self) -> list[str]:
        returns = [path.text for path in layout_of(self.device).returns.values()]
        return notes_on(self._history, [repr(self.symmetry), *returns])

    def __repr__(self) -> str:
        return as_text(self._history.enclosures, self._notes())

    def _repr_html_(self) -> str:
        return as_html(self._history.enclosures, self._notes())


class UnknownGoal(CurlEstError, KeyError):
    pass


def _from_bytes(content: bytes, name: str) -> Result:
    stored = storage.from_bytes(content, name)
    if isinstance(stored, storage.Known):
        from .known_result import KnownResult  # which is a `Result`

        return KnownResult(device_with(stored.layout), stored.history, stored.tol)
    result = Result.__new__(Result)
    result._describe(device_with(stored.layout), stored.group, stored.history, stored.tol)  # noqa: SLF001
    result._set(_stored=stored)  # noqa: SLF001
    return result
