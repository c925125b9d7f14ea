"""Drawing in a notebook, with NGSolve's webgui."""

from typing import TYPE_CHECKING

import ngsolve
import numpy as np

from .clipping import Clipping

if TYPE_CHECKING:
    from netgen.webgui import WebGLScene

_CAPTIONS = {"H": "|H|", "B_h": "|B<sub>h</sub>|", "eta_K": "η<sub>K</sub>"}
_NORM = 3  # webgui's code for colouring a vector by its length
_COLOURS = 32

# webgui's clipping plane keeps the element count of the first mesh that it drew, so it has holes
# after a refinement. This runs in the browser, and renews the count after each update.
_FOLLOW_ELEMENT_COUNT = """
const update = scene.updateRenderData.bind(scene);
scene.updateRenderData = (...data) => {
  update(...data);
  for (const object of scene.render_objects ?? []) {
    const corners = object?.geometry?.attributes?.p3;
    if (corners && object.name === "Clipping Plane")
      object.geometry._maxInstanceCount = corners.count;
  }
};
"""


class NotebookScenes:
    """One scene for each name. It appears on the first call, and later calls change it in place."""

    def __init__(self, clipping: Clipping | None) -> None:
        self._clipping = clipping
        self._scenes: dict[str, WebGLScene] = {}

    def Show(self, mesh: ngsolve.Mesh, fields: dict[str, ngsolve.GridFunction]) -> None:
        for name, field in fields.items():
            # On the boundary an HCurl or HDiv field by itself gives only its trace.
            function = ngsolve.BoundaryFromVolumeCF(field)
            scene = self._scenes.get(name)
            if scene:
                # Redraw(function, mesh) would send the browser a second, hidden widget each time.
                scene.obj = function
                scene.args = (mesh,)
                scene.Redraw()
            else:
                self._scenes[name] = self._new_scene(mesh, name, function)

    def _new_scene(
        self, mesh: ngsolve.Mesh, name: str, function: ngsolve.CoefficientFunction
    ) -> "WebGLScene":
        from IPython.display import HTML, display

        with np.errstate():  # the import switches off NumPy's warnings for the whole process
            from ngsolve.webgui import Draw

        settings: dict[str, object] = {"Colormap": {"ncolors": _COLOURS}}
        options: dict[str, object] = {"settings": settings}
        if function.dim == 3:
            settings["eval"] = _NORM
        elif mesh.GetCurveOrder() == 1:
            options["order"] = 1
        if self._clipping is not None:
            plane = dict(zip("xyz", self._clipping.normal.tolist(), strict=True))
            options["clipping"] = {**plane, "dist": -self._clipping.Offset(mesh), "function": True}
        display(HTML(f"<b>{_CAPTIONS[name]}</b>"))
        return Draw(function, mesh, js_code=_FOLLOW_ELEMENT_COUNT, **options)
