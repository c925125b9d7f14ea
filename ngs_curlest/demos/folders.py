"""The folder that a demo writes into."""

import tempfile
from pathlib import Path

from ..errors import CurlEstError


def prepare(folder: Path) -> None:
    """Find out before the run whether its results can be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CurlEstError(
            f"Cannot write into {folder}: {error.strerror}. Choose another folder with --output."
        ) from error
