"""Where pickles of version 0.1.0 look for these classes."""

from .adapt.history import History, Step

__all__ = ["History", "Step"]
