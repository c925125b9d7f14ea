"""`Device`: parts, currents and an applied field in free space."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from ..errors import CurlEstError, quoted, warn
from ..goals.goal import Goal
from ..incident.emitter import Sum
from ..incident.filament import Filament
from ..numerics.frozen import Frozen
from ..problems.text import html_table, plain_table
from .layout import Layout, read_layout
from .parts import Iron, Magnet, Part, Vector, Winding
from .solving import all_cores, all_processes, read_request, solve
from .unmeshed import without_mesh

if TYPE_CHECKING:
    from .result import Result

_ARGUMENTS = "parts", "currents", "applied_field", "scale", "symmetry"


class Device(Frozen):
    """Parts in free space. It cannot be changed, and can be pickled.

    Every length, also in goals and points, is in the unit of `scale`. All else is SI.

    Args:
        parts: A dict from names to `Iron`, `Magnet`, `Winding` and `Filament`. Solids may touch,
            but not overlap.
        currents: Amperes by circuit. The other circuits carry none.
        applied_field: A uniform H₀ in A/m; or a source or a collection of magpylib, in metres.
        scale: The unit of length in metres, such as 1e-3. A STEP file has the unit that it states.
        symmetry: "auto" finds the mirror planes, and meshes only what lies between them. None
            meshes the whole.
    """

    _layout: Layout

    def __init__(
        self,
        parts: Mapping[str, Iron | Magnet | Winding | Filament],
        *,
        currents: Mapping[str, float] | None = None,
        applied_field: Sequence[float] | object | None = None,
        scale: float = 1.0,
        symmetry: str | None = "auto",
    ) -> None:
        self._set(_layout=read_layout(parts, currents, applied_field, scale, symmetry))
        for doubt in self._layout.Doubts():
            warn(doubt)

    @property
    def parts(self) -> Mapping[str, Part | Filament]:
        """By name."""
        return MappingProxyType({**self._layout.parts, **self._layout.filaments})

    @property
    def currents(self) -> Mapping[str, float]:
        """Amperes by circuit."""
        return MappingProxyType(self._layout.currents)

    @property
    def applied_field(self) -> Vector | Sum | None:
        """H₀ in A/m; a copy of magpylib's sources, which another `Device` can take; or None."""
        return self._layout.applied_sources or self._layout.applied_field

    @property
    def scale(self) -> float:
        """The unit of length, in metres."""
        return self._layout.scale

    @property
    def symmetry(self) -> str | None:
        """ "auto" or None, as it was given. `Result.symmetry` has what was found."""
        return self._layout.symmetry

    def With(self, **changes: object) -> "Device":
        """Return a copy in which the `changes` replace arguments, as in `With(currents={...})`."""
        unknown = [name for name in changes if name not in _ARGUMENTS]
        if unknown:
            raise CurlEstError(f"A Device has no {quoted(unknown)}. Change {quoted(_ARGUMENTS)}.")
        arguments: dict = {name: getattr(self, name) for name in _ARGUMENTS} | changes
        return Device(**arguments)

    def Solve(
        self,
        goals: Mapping[str, Goal] | None = None,
        tol: float | Mapping[str, float] = 0.01,
        *,
        atol: float | Mapping[str, float] = 0.0,
        max_seconds: float | None = None,
        max_memory: float | None = None,
        verbose: bool = True,
    ) -> "Result":
        """Return the `Result` for the whole device. It uses all cores, and all ranks under MPI.

        Args:
            goals: A dict from names to goals. By default it is the stored energy, as "energy".
            tol: A fraction, or a dict of those by name. It refines until each goal has
                high − low ≤ max(`tol`·|value|, `atol`).
            atol: A width in the goal's unit, or a dict of those.
            max_seconds: It ends before a step that would pass this time, with what it has.
            max_memory: The same for the bytes that a process holds. By default, what is free.
            verbose: Whether to print a line for each step.
        """
        from .known_result import KnownResult
        from .result import Result  # both hold their device

        request = read_request(self._layout, goals, tol, atol, max_seconds, max_memory)
        ranks = all_processes()
        with all_cores(ranks):
            known = without_mesh(self._layout, request)
            if known is not None:
                if verbose and ranks.rank == 0:
                    print(known.history.stop_reason)
                return KnownResult(self, known.history, min(request.tol.values()), known.sources)
            return Result(self, request, solve(self._layout, request, ranks, verbose))

    def Draw(self) -> None:
        """Show the parts: with webgui in a notebook, in the Netgen GUI where that runs."""
        from .scenes import draw_parts

        draw_parts(self._layout)

    def _rows(self) -> list[tuple[str, str]]:
        layout = self._layout
        rows = [(name, repr(part)) for name, part in self.parts.items()]
        rows += [(f"current in {name}", f"{value:g} A") for name, value in layout.currents.items()]
        if layout.applied_field is not None:
            rows.append(("applied field", f"{layout.applied_field} A/m"))
        if layout.applied_sources is not None:
            rows.append(("applied field", f"of {len(layout.applied_sources.terms)} sources"))
        rows += [(f"return of {name}", path.text) for name, path in layout.returns.items()]
        sides = " × ".join(f"{1e3 * side:.4g}" for side in layout.box[1] - layout.box[0])
        return [*rows, ("size", f"{sides} mm")]

    def __repr__(self) -> str:
        return plain_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def layout_of(device: Device) -> Layout:
    return device._layout  # noqa: SLF001


def device_with(layout: Layout) -> Device:
    """Its doubts have been told."""
    device = Device.__new__(Device)
    device._set(_layout=layout)  # noqa: SLF001
    return device
