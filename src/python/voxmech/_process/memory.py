"""How much memory this process may still take, and refusing work that needs more."""

import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError


def available_memory(ranks: int = 1) -> int:
    """Bytes that can be allocated without swapping, within the job's or container's limit.

    They are for this many processes of the machine together.
    """
    return max(0, min([_machine_memory(), ranks * _address_headroom(), *_cgroup_headroom()]))


def _address_headroom() -> int:
    """What `ulimit -v` leaves this process."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    try:
        return limit - 1024 * _entry(Path("/proc/self/status"), "VmSize:")
    except (OSError, ValueError):
        return limit


def format_bytes(n: float) -> str:
    """A byte count as people read it, such as '1.5 GiB'."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"):
        if n < 1024 or unit == "EiB":
            break
        n /= 1024
    return f"{n:.0f} B" if unit == "B" else f"{n:.1f} {unit}"


def require_memory(needed: int, what: str, ranks: int = 1) -> None:
    """Raise `InputError` with the estimate unless `needed` bytes are available for `what`."""
    if needed > 1 << 24 and needed > (available := available_memory(ranks)):
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory, "
            f"but only {format_bytes(available)} is available"
        )


def _entry(file: Path, key: str) -> int:
    """The number after `key` in a file of 'key value' pairs."""
    words = file.read_text().split()
    return int(words[words.index(key) + 1])


def _machine_memory() -> int:
    try:
        return 1024 * _entry(Path("/proc/meminfo"), "MemAvailable:")
    except (OSError, ValueError):
        pass
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return sys.maxsize


def _cgroup_headroom(
    membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> Iterator[int]:
    """Limit minus use, for this process's control group and each one above it."""
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in groups:
        if not controllers:
            base, limit, use, prefix = root, "max", "current", ""
        elif "memory" in controllers.split(","):
            base, limit, use, prefix = root / "memory", "limit_in_bytes", "usage_in_bytes", "total_"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (base / level for level in (group, *group.parents)):
            try:
                allowed, used = (int((folder / f"memory.{n}").read_text()) for n in (limit, use))
                # The page cache counts as use, but the kernel gives it back on demand.
                cache = sum(
                    _entry(folder / "memory.stat", prefix + kind)
                    for kind in ("active_file", "inactive_file")
                )
            except (OSError, ValueError):  # no such level, or a limit of "max"
                continue
            yield allowed - used + cache
