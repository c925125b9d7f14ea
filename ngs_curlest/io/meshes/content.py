"""The bytes of a mesh file, freed from compression, byte-order marks and foreign line ends."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path

import numpy as np

from ...errors import CurlEstError
from .tables import Floats

BINARY_VOL = tuple(dimension.to_bytes(4, "little") for dimension in (1, 2, 3))
_GZIP_MAGIC = b"\x1f\x8b"
_BINARY_GMSH = re.compile(rb"\$MeshFormat\s+\S+[ \t]+1[ \t]")
# UTF-32 comes first because its little-endian mark starts like that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DOS_END_OF_FILE = b"\x1a"


def damaged(cause: str) -> CurlEstError:
    return CurlEstError(f"the file is truncated or damaged: {cause}. Copy or export it again.")


def read_content(path: Path) -> bytes:
    content = _read_bytes(path)
    if content.startswith(_GZIP_MAGIC):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise damaged(f"it cannot be decompressed ({error})") from error
    if content.startswith(BINARY_VOL) or _BINARY_GMSH.search(content):
        return content
    content = _narrowed(content).removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END_OF_FILE)
    if not content.strip():
        raise CurlEstError("the file is empty. Copy or export it again.")
    # Converting to Windows line ends twice leaves two carriage returns.
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def decode_name(raw: bytes, doubts: list[str]) -> str:
    """Neither format declares an encoding, so anything but UTF-8 is a guess, and is reported."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        pass
    try:
        name = raw.decode("cp1252")
    except UnicodeDecodeError:
        name = raw.decode("latin-1")
    doubts.append(
        f"a name is not UTF-8 and was read as Western European text: {name!r}. "
        "If that is wrong, save the file as UTF-8."
    )
    return name


def parse_numbers(body: bytes, name: str) -> Floats:
    with warnings.catch_warnings():
        # NumPy 1 only warns about trailing text.
        warnings.simplefilter("error", DeprecationWarning)
        try:
            values = np.fromstring(body.strip(), sep=" ")
        except (ValueError, DeprecationWarning) as error:
            raise damaged(f"'{name}' holds something that is not a number") from error
    if not np.isfinite(values).all():
        raise damaged(f"'{name}' holds a number that is not finite")
    return values


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.exists():
            raise CurlEstError(f"there is no such file. Check the path ({path.absolute()}).")
        if not path.is_file():
            raise CurlEstError("it is a directory or a device. Pass the path of a mesh file.")
        return path.read_bytes()
    except OSError as error:
        raise CurlEstError(f"{error.strerror}. Check the path and its permissions.") from error


def _narrowed(content: bytes) -> bytes:
    """Recode UTF-16 and UTF-32, known by their mark or by an ASCII first character, as UTF-8."""
    for encoding in _WIDE_ENCODINGS:
        first = content[:4].decode(encoding, errors="replace")[:1]
        if first == "\ufeff" or "\t" <= first <= "~":
            try:
                return content.decode(encoding).encode()
            except UnicodeDecodeError as error:
                raise damaged(f"it is not valid {encoding.upper()} text") from error
    return content
