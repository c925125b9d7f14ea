import os
from pathlib import Path

import ngsolve
import pytest


@pytest.fixture
def shared_meshes():
    """The folder of other projects' meshes, which are not ours to ship."""
    folder = os.environ.get("NGS_CURLEST_MESHES")
    if not folder:
        pytest.skip("NGS_CURLEST_MESHES is not set")
    return Path(folder)


@pytest.fixture
def restore_threads():
    before = ngsolve.ngsglobals.numthreads
    yield
    ngsolve.SetNumThreads(before)
