"""What every public call runs inside."""

from collections.abc import Iterator
from contextlib import contextmanager

from .parallel.ranks import Ranks, ranks_of
from .runtime.threads import serial_blas


@contextmanager
def working_on(mesh: object) -> Iterator[Ranks]:
    """BLAS keeps to one thread, and an error reaches all ranks that hold the mesh."""
    ranks = ranks_of(mesh)
    with serial_blas(), ranks.Guard():
        yield ranks
