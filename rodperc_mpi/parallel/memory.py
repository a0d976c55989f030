"""Refusing work that would not fit a node's memory."""

import resource
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from rodperc_mpi.errors import InputError
from rodperc_mpi.parallel.world import World
from rodperc_mpi.text import size_text

# Python with NumPy, h5py, SciPy and an MPI library.
INTERPRETER_BYTES = 100e6
GROUPS, GROUP_TREE = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For versions 2 and 1: the limit, the use, and the entries of memory.stat that are cache, which gives way.
_GROUP_FILES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
)


def _left_in(group: Path) -> float:
    for limit, use, caches in _GROUP_FILES:
        try:
            left = int((group / limit).read_text())
        except (OSError, ValueError):  # another version, or "max"
            continue
        cached = 0
        with suppress(OSError, ValueError):
            entries = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            cached = sum(int(entries.get(name, 0)) for name in caches)
        with suppress(OSError, ValueError):
            left -= max(int((group / use).read_text()) - cached, 0)
        return left
    return float("inf")


def control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups, which SLURM and containers set, and of those above them."""
    for line in GROUPS.read_text().splitlines() if GROUPS.exists() else ():
        _, controllers, path = line.split(":", 2)
        tree = GROUP_TREE / (controller if controller in controllers.split(",") else "")
        yield from (tree.joinpath(*group.parts[1:]) for group in (Path(path), *Path(path).parents))


def free_bytes() -> float:
    """What is left of the node, and of this process's control groups."""
    return max(min([float(psutil.virtual_memory().available), *map(_left_in, control_groups("memory"))]), 0)


class TooManyRanks(InputError):
    most = 0  # that would fit on a node


@dataclass(frozen=True)
class _Room:
    host: str
    free: float
    growth: float  # of this rank's interpreter, which is not all loaded yet


def check_memory(
    world: World, what: str, per_rank: float, tasks: int, fix: str = "use fewer rods", unstarted: int = 0
) -> None:
    """Raises on all ranks if those of some node, `tasks` of them at most, cannot each have `per_rank` more bytes.

    A dry run counts the node's `unstarted` ranks too.
    """
    used = psutil.Process().memory_info()
    rooms = world.gather(_Room(socket.gethostname(), free_bytes(), max(INTERPRETER_BYTES - used.rss, 0)))
    needs = f"{what} needs about {size_text(per_rank)} of memory"

    def check() -> None:
        if 0 <= (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) < used.vms + per_rank:
            raise InputError(
                f"{needs}, but ulimit -v leaves {size_text(max(limit - used.vms, 0))}; {fix}, or raise that limit"
            )
        nodes: dict[str, list[_Room]] = {}
        for room in rooms:
            nodes.setdefault(room.host, []).append(room)
        for host, here in nodes.items():
            ranks = len(here) + unstarted
            # What the ranks could share if none of them had started.
            shared = min(room.free for room in here) + sum(INTERPRETER_BYTES - room.growth for room in here)
            if (busy := min(ranks, tasks)) * per_rank + ranks * INTERPRETER_BYTES > shared:
                most = int(shared // (per_rank + INTERPRETER_BYTES))
                error = TooManyRanks(
                    f"{needs} on each of {busy} rank(s), and Python {size_text(INTERPRETER_BYTES)} on each of "
                    f"{ranks}, but {host} has {size_text(shared)} free; {fix}"
                    + (f", or at most {most} ranks on each node" if most else "")
                )
                error.most = most
                raise error

    world.on_root(check)
