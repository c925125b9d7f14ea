"""Drawing in the window of the Netgen GUI."""

import contextlib
import sys
from typing import TYPE_CHECKING

import netgen
import ngsolve

from ..fields.export import grid_function, new_space
from ..mesh.topology.tetmesh import read_mesh
from .clipping import Clipping

if TYPE_CHECKING:
    from tkinter import Tk

# `ngsolve.Draw` overwrites these, which the user may have chosen in the menus meanwhile.
_CHOICES = (
    "selectvisual",
    "visoptions.scalfunction",
    "visoptions.vecfunction",
    "visoptions.subdivisions",
    "visoptions.autoscale",
)


def _tk_window() -> "Tk | None":
    """Importing `netgen.gui` would open one."""
    return getattr(sys.modules.get("netgen.gui"), "win", None)


def gui_is_running() -> bool:
    """Whether Netgen's window is there: by the `netgen` command, or by `import netgen.gui`."""
    return _tk_window() is not None or bool(netgen.libngpy._meshing._netgen_executable_started)  # noqa: SLF001


def queue(*commands: str) -> None:
    ngsolve.solve.Tcl_Eval("".join(f"{command};\n" for command in commands))


def _detached(field: ngsolve.GridFunction) -> ngsolve.GridFunction:
    """A copy that no solve resizes while the window's thread is reading it."""
    space = field.space
    order = max(1, space.globalorder)
    copy = grid_function(new_space(ngsolve.VectorL2, space.mesh, order=order))
    copy.Set(field)
    return copy


def redraw_and_wait() -> None:
    """Under the `netgen` command of the wheels, `Redraw(blocking=True)` does not wait.

    The picture would then be made after the next `Refine()`, when the fields evaluate to zero.
    Tkinter runs a `call` in the window's thread, and returns when it is done.
    """
    ngsolve.Redraw(blocking=True)
    window = _tk_window()
    if window is not None:
        from tkinter import TclError

        with contextlib.suppress(TclError, RuntimeError):  # the user has closed the window
            window.tk.call("eval", "Ng_ReadStatus; set ::multithread_redraw 0; redraw")


class WindowScene:
    """Each name is an entry in the menus of the Visual dialog; the first is shown at the start."""

    def __init__(self, clipping: Clipping | None) -> None:
        self._clipping = clipping
        self._is_set_up = False

    def Show(self, mesh: ngsolve.Mesh, fields: dict[str, ngsolve.GridFunction]) -> None:
        fields = {name: _detached(f) if name == "H" else f for name, f in fields.items()}
        queue(*(f"set ::curlest({choice}) ${{::{choice}}}" for choice in _CHOICES))
        for name, field in fields.items():
            ngsolve.Draw(ngsolve.BoundaryFromVolumeCF(field), mesh, name, sd=1)
        if self._is_set_up:
            queue(*(f"set ::{choice} $::curlest({choice})" for choice in _CHOICES))
        else:
            self._set_up(mesh, *next(iter(fields.items())))
        queue("Ng_Vis_Set parameters", "Ng_SetVisParameters")
        redraw_and_wait()

    def _set_up(self, mesh: ngsolve.Mesh, name: str, field: ngsolve.GridFunction) -> None:
        options: dict[str, object] = {
            "visoptions.scalfunction": f"{name}:{int(field.dim == 1)}",  # component 0 is the length
            "visoptions.clipsolution": "scal",
            "viewoptions.clipping.enable": int(self._clipping is not None),
        }
        if self._clipping is not None:
            for axis, component in zip("xyz", self._clipping.normal, strict=True):
                options[f"viewoptions.clipping.n{axis}"] = component
            radius = read_mesh(mesh).diameter / 2
            options["viewoptions.clipping.dist"] = -self._clipping.Offset(mesh) / radius
        queue(*(f"set ::{option} {value}" for option, value in options.items()))
        self._is_set_up = True
