"""The unbounded air beyond an open boundary. Method and proof: docs/theory/free-space.md."""

from .outside import Outside

__all__ = ["Outside"]
