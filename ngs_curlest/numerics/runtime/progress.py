"""Progress bars for work that takes more than a moment."""

import sys

from tqdm import tqdm

from ..parallel.ranks import is_first_process

QUIET_SECONDS = 2.0

_enabled = True


def SetProgress(enabled: bool) -> None:
    """Switch the progress bars of all long computations on or off, in this process.

    Args:
        enabled: Whether work of over two seconds shows one in a terminal or notebook, as at first.
    """
    global _enabled
    _enabled = bool(enabled)


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Bar(tqdm):
    monitor_interval = 0  # tqdm's monitor thread would outlive the bar


def _is_shown() -> bool:
    watched = in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
    return _enabled and watched and is_first_process()


def status_line(text: str) -> tqdm:
    """As `progress_bar`, but only words, and at once."""
    return _Bar(desc=text, bar_format="{desc}", leave=False, disable=not _is_shown())


def progress_bar(task: str, total: int | None, unit: str) -> tqdm:
    """A bar that appears after QUIET_SECONDS in a terminal or notebook, and never in a log."""
    return _Bar(
        desc=task,
        total=total,
        unit=f" {unit}",
        delay=QUIET_SECONDS,
        leave=False,
        disable=not _is_shown(),
    )
