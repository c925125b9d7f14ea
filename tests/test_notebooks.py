"""Every notebook runs, and what it draws shows up in a browser."""

import nbformat
import pytest
import screens
from nbclient import NotebookClient

NOTEBOOKS = sorted((screens.ROOT / "notebooks").glob("*.ipynb"))
STATE, VIEW = (f"application/vnd.jupyter.widget-{kind}+json" for kind in ("state", "view"))
MOST_BYTES = 250_000
QUICKER = {
    "tol=0.01": "tol=0.5",
    "tol=0.05": "tol=0.95",
    "[0.5, 1, 2, 3, 5]": "[5]",
    'result.Plot("y")': "result.Plot",  # seconds each; the solenoid demo's test draws one
}


def executed(notebook, folder):
    client = NotebookClient(notebook, timeout=screens.TIMEOUT, kernel_name="python3")
    client.execute(cwd=str(folder), env=screens.environment())
    nbformat.write(notebook, folder / "executed.ipynb")  # to look at after a failure
    return notebook


def scenes(notebook):
    """The data of each webgui scene as the last cell leaves it."""
    models = notebook.metadata.widgets[STATE]["state"]
    values = (model["state"].get("value") for model in models.values())
    return [value for value in values if isinstance(value, dict) and "mesh_dim" in value]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other tests run beside a sweep
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    stored = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert all(cell.execution_count for cell in cells) and path.stat().st_size < MOST_BYTES
    assert any("image/png" in data for data in stored) and not any(VIEW in data for data in stored)
    for cell in cells:
        for slow, quick in QUICKER.items():
            cell.source = cell.source.replace(slow, quick)
    executed(notebook, tmp_path)
    outputs = [output for cell in cells for output in cell.outputs]
    assert any({VIEW, "image/png"} & set(output.get("data", {})) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)
    tables = [output.get("data", {}).get("text/plain", "") for output in outputs]
    assert not any("failed" in table for table in tables if table.startswith("gap"))  # a sweep's


def test_viewer_keeps_one_scene_that_a_browser_can_draw(tmp_path):
    source = """
from ngs_curlest import Adapt, Magnetostatics, Viewer
from ngs_curlest.demos.examples import l_prism
problem = Magnetostatics(l_prism(0.6), (0, 0, 1), p=1)
Adapt(problem, tol=0, max_steps={}, callback=Viewer("B_h").Draw)
"""
    cells = [nbformat.v4.new_code_cell(source.format(steps)) for steps in (1, 2)]
    coarse, fine = scenes(executed(nbformat.v4.new_notebook(cells=cells), tmp_path))
    pictures = [screens.render([scene]) for scene in (coarse, fine)]
    assert all(map(screens.shows_a_field, pictures))
    assert screens.difference(*pictures) > 0.01
    assert not screens.shows_a_field(screens.render([]))
