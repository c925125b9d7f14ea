"""Writing a file so that it is either whole or as it was."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from ..errors import CurlEstError


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise CurlEstError(f"path must be a file name or a Path, not {type(path).__name__}.")
    return Path(os.fsdecode(path)).expanduser()


def write_whole(path: Path, content: bytes) -> None:
    draft = path.parent / f".{uuid.uuid4().hex}.draft"
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        raise CurlEstError(
            f"Cannot write {path}: {error.strerror}. Choose another path."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
