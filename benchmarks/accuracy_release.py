"""Timing an earlier release, from git, in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from .accuracy_runs import Point

RELEASE = "c8acdde"
ROOT = Path(__file__).parent.parent
FOLDER = Path(tempfile.gettempdir(), f"ngs_curlest-{RELEASE}")
"""It stays, so that the release compiles its kernels only once."""
REUSE = "ACCURACY_REUSE"
"""With this environment variable set, the last timings of the release are used again."""


def _unpack() -> None:
    if not (FOLDER / "ngs_curlest" / "__init__.py").exists():
        command = ["git", "archive", RELEASE, "ngs_curlest"]
        archive = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")


def timed(device: str, tol: float, p: int) -> list[Point]:
    """`accuracy_runs.on_own_mesh`, with warm kernels."""
    _unpack()
    kept = FOLDER / f"{device}-{tol}-{p}.json"
    if not (os.environ.get(REUSE) and kept.exists()):
        output = subprocess.run(
            [sys.executable, "-m", "benchmarks.accuracy_runs", device, str(tol), str(p)],
            cwd=FOLDER,  # which comes first on the path
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            check=True,
            stdout=subprocess.PIPE,
        ).stdout
        kept.write_bytes(output.splitlines()[-1])
    result = json.loads(kept.read_bytes())
    if not Path(result["package"]).resolve().is_relative_to(FOLDER.resolve()):
        raise RuntimeError(f"{result['package']} was timed in place of {RELEASE}.")
    return [Point(*point) for point in result["points"]]
