"""The memory that this process has, and that it could still get."""

from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_LIMITS = {
    "memory.max": "memory.stat",
    "memory/memory.limit_in_bytes": "memory/memory.stat",
}
"""For either version of Linux's control groups: the limit of a container, and its use."""


def used_bytes() -> int:
    import psutil  # slow to import

    return psutil.Process().memory_info().rss


def _left_in_container() -> float:
    for limit, use in _LIMITS.items():
        try:
            counts = dict(line.split() for line in (_CGROUP / use).read_text("utf-8").splitlines())
            held = int(counts.get("anon") or counts["total_rss"])  # the file cache gives way
            return int((_CGROUP / limit).read_text("utf-8")) - held
        except (OSError, ValueError, KeyError):  # no such group, or no limit
            continue
    return float("inf")


def free_bytes() -> float:
    import psutil

    return min(psutil.virtual_memory().available, _left_in_container())
