"""`python tests/store_notebooks.py [PATH ...]` runs notebooks and keeps their output.

A 3D scene would take megabytes, so a small picture takes its place.
"""

import base64
import io
import sys
import tempfile
from pathlib import Path

import nbformat
import numpy as np
import screens
from PIL import Image
from test_notebooks import NOTEBOOKS, STATE, VIEW, executed

WIDTH = 640
SCENE_WIDTH = 420


def small(picture, width):
    picture.thumbnail((width, width))
    file = io.BytesIO()
    # The default method drops rare colours, such as those at the ends of a colour bar.
    picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def flatten(output, models):
    data = output.get("data", {})
    if VIEW in data:
        pixels = screens.render([models[data[VIEW]["model_id"]]["state"]["value"]])
        picture = Image.fromarray(pixels.astype(np.uint8))
        output.data = {"image/png": small(picture, SCENE_WIDTH), "text/plain": "a 3D scene"}
    elif "image/png" in data:
        data["image/png"] = small(
            Image.open(io.BytesIO(base64.b64decode(data["image/png"]))), WIDTH
        )


def store(path):
    with tempfile.TemporaryDirectory() as folder:
        notebook = executed(nbformat.read(path, as_version=4), Path(folder))
    models = notebook.metadata.pop("widgets", {}).get(STATE, {}).get("state", {})
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type == "code":  # without the progress bars
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                flatten(output, models)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sys.argv[1:] or NOTEBOOKS:
        store(path)
