"""Showing a `Surface`: with webgui in a notebook, or in the Netgen GUI."""

import html
from collections.abc import Mapping

import ngsolve
import numpy as np

from ..numerics.runtime.progress import in_notebook
from .surface import TURN_DEGREES, Colour, Surface, surface_function
from .window import gui_is_running, queue, redraw_and_wait

HEIGHT = "520px"
"""In a lower scene, webgui leaves out numbers of the colour bar."""
_COLOURS = 32


def _swatch(name: str, colour: Colour) -> str:
    shares = ", ".join(f"{share:.0%}" for share in colour)
    return f'<span style="color: rgb({shares})">&#9632;</span> {html.escape(name)}'


class NotebookScreen:
    def ShowParts(self, surface: Surface, colours: Mapping[str, Colour]) -> None:
        mesh = surface_function(surface, list(colours.values())).space.mesh
        self._show("&emsp;".join(map(_swatch, colours, colours.values())), mesh)

    def ShowValues(self, surface: Surface, name: str, unit: str, top: float) -> None:
        function = surface_function(surface)
        self._show(f"<b>{name} in {unit}</b>", function, min=0, max=top, autoscale=False)

    def _show(self, caption: str, drawn: object, **options: object) -> None:
        from IPython.display import HTML, display

        with np.errstate():  # the import switches off NumPy's warnings for the whole process
            from ngsolve.webgui import Draw

        settings = {
            "Colormap": {"ncolors": _COLOURS},
            "Light": {"ambient": 0.55, "diffuse": 0.5, "specularity": 0.1},
            # The triangles are not the elements, and their wireframe would be most of the data.
            "_override_data": {"show_wireframe": False, "Bezier_points": []},
        }
        about_x, about_z = TURN_DEGREES
        display(HTML(f"{caption}&emsp;<i>A quarter is cut away.</i>"))
        Draw(
            drawn,
            order=1,
            settings=settings,
            euler_angles=[about_x, 0, about_z],
            height=HEIGHT,
            **options,
        )


class WindowScreen:
    _shown: ngsolve.GridFunction
    """The window does not keep its mesh alive."""

    def ShowParts(self, surface: Surface, colours: Mapping[str, Colour]) -> None:
        function = surface_function(surface, list(colours.values()))
        ngsolve.Draw(function.space.mesh)
        self._show(function, "mesh")

    def ShowValues(self, surface: Surface, name: str, unit: str, top: float) -> None:
        function = surface_function(surface)
        title = f"{name} in {unit.replace('µ', 'u')}"  # the window's font has only ASCII
        bar = {"min": 0, "max": top, "autoscale": False, "title": title, "number_format": "%.4g"}
        ngsolve.Draw(function, function.space.mesh, name.strip("|"), sd=0, **bar)
        queue(f"set ::visoptions.numtexturecols {_COLOURS}")
        self._show(function, "solution")

    def _show(self, function: ngsolve.GridFunction, visual: str) -> None:
        about_x, about_z = TURN_DEGREES
        has_edges = visual == "solution"  # those of a mesh would be thick and blue
        queue(
            f"set ::selectvisual {visual}",
            "set ::viewoptions.drawoutline 0",
            f"set ::viewoptions.drawedges {int(has_edges)}",
            "set ::viewoptions.clipping.enable 0",
            "Ng_Vis_Set parameters",
            "Ng_SetVisParameters",
            "Ng_Center",
            f"Ng_ArbitraryRotation {about_x} 1 0 0 {about_z} 0 0 1",
        )
        redraw_and_wait()
        WindowScreen._shown = function


def present_screen() -> NotebookScreen | WindowScreen | None:
    if in_notebook():
        return NotebookScreen()
    return WindowScreen() if gui_is_running() else None
