"""What the tests of drawing share: outside programs, a browser, and judging pictures."""

import functools
import http.server
import importlib.util
import json
import os
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 600  # enough to compile the kernels on a busy machine

PAGE = """<!DOCTYPE html>
<style>body {{ margin: 0; overflow: hidden }} .dg {{ display: none }}</style>
<div id="scene" style="width: 100vw; height: 100vh"></div>
<script src="webgui.js"></script>
<script>
  const [first, ...updates] = {states};
  if (first) {{
    const scene = new webgui.Scene();
    scene.init(document.getElementById("scene"), first, {{preserveDrawingBuffer: true}});
    setTimeout(() => updates.forEach(state => scene.updateRenderData(state)), 500);
  }}
</script>
"""


def missing(what):
    """A developer may lack a tool. CI may not."""
    (pytest.fail if "CI" in os.environ else pytest.skip)(f"{what} is not installed")


def need_program(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])


def need_modules(*names):
    for name in names:
        if importlib.util.find_spec(name) is None:
            missing(name)


def environment():
    """For a child process that imports this checkout from any folder, and has no screen.

    It gets one thread, because idle ones would spin against the tests that run beside it.
    """
    paths = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    kept = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return kept | {
        "PYTHONPATH": os.pathsep.join(paths),
        "NGS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


def run(command, folder):
    options = {"capture_output": True, "text": True, "timeout": TIMEOUT}
    return subprocess.run(list(map(str, command)), cwd=folder, env=environment(), **options)


def pixels(path):
    with Image.open(path) as image:
        return np.array(image.convert("RGB"), int)


def middle(picture):
    """Without the colour bar, the axes and the logo, which an empty scene has too."""
    height, width = picture.shape[:2]
    return picture[height // 5 : -height // 5, width // 5 : -width // 5]


def shows_a_field(picture):
    """Whether much of the middle is coloured, and in several hues: a zero field has only one."""
    part = middle(picture)
    coloured = np.ptp(part, axis=2) > 60
    hues = np.array(Image.fromarray(part.astype(np.uint8)).convert("HSV"))[..., 0]
    shares = np.bincount(hues[coloured] // 16, minlength=16) / coloured.size
    return coloured.mean() > 0.15 and (shares > 0.002).sum() >= 3


def difference(first, second):
    """The share of the middle in which two pictures differ visibly."""
    return (np.abs(middle(first) - middle(second)).max(axis=2) > 30).mean()


class _QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def render(states, size=(640, 560)):
    """The picture of a webgui scene that starts in the first state and is updated to the others."""
    browser = need_program("chromium", "chromium-browser", "google-chrome")
    need_modules("webgui_jupyter_widgets")
    package = Path(importlib.util.find_spec("webgui_jupyter_widgets").origin).parent
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        shutil.copy(package / "js" / "webgui.js", folder)
        (folder / "index.html").write_text(PAGE.format(states=json.dumps(states)))
        handler = functools.partial(_QuietHandler, directory=name)
        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.serve_forever).start()
            try:
                url = f"http://127.0.0.1:{server.server_port}/"
                result = run([browser, *_browser_flags(folder, size), url], folder)
            finally:
                server.shutdown()
        assert (folder / "page.png").exists(), result.stderr
        return pixels(folder / "page.png")


def _browser_flags(folder, size):
    return [
        "--headless",
        "--disable-gpu",
        "--enable-unsafe-swiftshader",  # WebGL in software
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        f"--user-data-dir={folder / 'profile'}",
        "--window-size={},{}".format(*size),
        "--virtual-time-budget=2000",
        f"--screenshot={folder / 'page.png'}",
    ]
