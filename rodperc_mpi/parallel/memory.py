"""Refusing work that would not fit a node's memory."""

import os
import resource
import socket
from collections import Counter
from pathlib import Path

import psutil

from rodperc_mpi.errors import InputError
from rodperc_mpi.parallel.world import World
from rodperc_mpi.text import size_text


def _group_limits() -> list[float]:
    """The limits of this process's control groups and their parents, as SLURM and containers set them."""
    limits: list[float] = []
    groups = Path("/proc/self/cgroup")
    for line in groups.read_text().splitlines() if groups.exists() else ():
        _, controllers, path = line.split(":", 2)
        root, name = ("memory", "memory.limit_in_bytes") if "memory" in controllers else ("", "memory.max")
        for folder in (Path(path), *Path(path).parents):
            file = Path("/sys/fs/cgroup", root, *folder.parts[1:], name)
            if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdecimal():
                limits.append(int(text))
    return limits


def check_memory(world: World, what: str, per_rank: float, tasks: int, fix: str = "use fewer rods") -> None:
    """Raises on all ranks if those of some node, `tasks` of them at most, cannot each have `per_rank` bytes."""
    process_limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    nodes = world.gather((socket.gethostname(), min([psutil.virtual_memory().available, *_group_limits()])))

    def check() -> None:
        if 0 <= process_limit < per_rank:
            raise InputError(
                f"{what} needs about {size_text(per_rank)} of memory, but ulimit -v allows "
                f"{size_text(process_limit)}; {fix}, or raise that limit"
            )
        ranks_on = Counter(host for host, _ in nodes)
        for host, free in nodes:
            if (busy := min(ranks_on[host], tasks)) * per_rank > free:
                fewer = f", or at most {int(free // per_rank)} ranks on each node" if per_rank <= free else ""
                raise InputError(
                    f"{what} needs about {size_text(per_rank)} of memory on each of {busy} rank(s), but {host} has "
                    f"{size_text(free)} free; {fix}{fewer}"
                )

    world.on_root(check)
