"""The unbounded air beyond an open boundary. docs/free-space.md has the method and the proof."""

from .outside import Outside

__all__ = ["Outside"]
