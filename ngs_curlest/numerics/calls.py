"""What every public call runs inside."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .parallel import ranks
from .runtime.threads import serial_blas


@contextmanager
def working_on(mesh: Any) -> Iterator[None]:
    """BLAS keeps to one thread, and sums and errors reach all ranks that hold the mesh."""
    with serial_blas(), ranks.among(ranks.communicator_of(mesh)):
        yield
