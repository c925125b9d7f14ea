import os
from pathlib import Path

import ngsolve
import pytest

ngsolve.SetNumThreads(1)  # the other core runs tests too


@pytest.fixture
def shared_meshes():
    """The folder of other projects' meshes, which are not ours to ship."""
    folder = os.environ.get("NGS_CURLEST_MESHES")
    if not folder:
        pytest.skip("NGS_CURLEST_MESHES is not set")
    return Path(folder)


@pytest.fixture
def two_threads():
    ngsolve.SetNumThreads(2)
    yield
    ngsolve.SetNumThreads(1)
