"""The text of a .vol.bin file, as Netgen writes it after reading the file."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from ...errors import CurlEstError

_CONVERT = """
from netgen.meshing import Mesh
mesh = Mesh()
mesh.Load("given.vol.bin")
mesh.Save("again.vol.bin")
mesh.Save("text.vol")
"""
_TAIL = 64
_LEAST_SECONDS, _BYTES_PER_SECOND = 60, 1e5


def as_text(content: bytes) -> bytes:
    """In a process of its own, since Netgen checks nothing and crashes on a damaged file."""
    with tempfile.TemporaryDirectory() as folder, suppress(subprocess.SubprocessError):
        # Netgen reads on beyond the end. Zeros there keep it from allocating at random.
        Path(folder, "given.vol.bin").write_bytes(content + bytes(max(len(content), 2**20)))
        subprocess.run(
            [sys.executable, "-c", _CONVERT],
            cwd=folder,
            capture_output=True,
            check=True,
            timeout=_LEAST_SECONDS + len(content) / _BYTES_PER_SECOND,
        )
        tail = content[-_TAIL:]
        if any(tail) and Path(folder, "again.vol.bin").read_bytes().endswith(tail):
            return Path(folder, "text.vol").read_bytes()
    raise CurlEstError(
        "the file is truncated or damaged, or was written by another version of Netgen. "
        "Copy it again, or save it as .vol, which every version reads."
    )
