"""Hands out tasks as ranks fall idle, with no rank set aside as a master.

On every rank a thread computes, in kernels that release the GIL, while the main thread sleeps
between looks at its messages. So rank 0 answers within milliseconds although it computes too, and
no rank depends on MPI making progress by itself.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from rodperc_mpi.parallel.world import World

# How long a task gets to notice a halt. One deep in a kernel is then left behind.
_GRACE_SECONDS = 2.0
_ROOT_PAUSE, _BUSY_PAUSE = 0.004, 0.05
_HALT, _FINISH = "halt", "finish"


class Halt(threading.Event):
    """Set when a task should report what it has and return."""

    def __init__(self) -> None:
        super().__init__()
        self.saving = threading.Lock()  # held by a task while it writes, and for good once it is left behind


class Dispatcher(Protocol):
    """Rank 0's side of the work."""

    def next_task(self) -> Any:
        """A task, or None if there is none now."""

    def accept(self, report: Any) -> None: ...

    def tick(self) -> None:
        """Called every few milliseconds."""


Perform = Callable[[Any, Halt], Iterator[Any]]


@dataclass
class _Message:
    rank: int
    reports: list[Any] = field(default_factory=list)
    idle: bool = False
    wants_stop: bool = False
    error: Exception | None = None


class _Worker:
    """The compute thread of one rank."""

    def __init__(self, world: World, perform: Perform) -> None:
        self._world, self._perform = world, perform
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # Not a SimpleQueue: its get waits for ever if a signal's handler returns after the timeout has passed.
        self._messages: queue.Queue[_Message] = queue.Queue()
        self._halt = Halt()
        self._deadline = float("inf")
        self.busy = False
        threading.Thread(target=self._work, name="rodperc-compute", daemon=True).start()

    def _work(self) -> None:
        rank = self._world.rank
        while (task := self._tasks.get()) is not None:
            try:
                for report in self._perform(task, self._halt):
                    self._messages.put(_Message(rank, [report]))
                self._messages.put(_Message(rank, idle=True))
            except Exception as error:
                self._messages.put(_Message(rank, idle=True, error=self._world.portable(error)))

    def start(self, task: Any) -> None:
        self.busy = True
        self._tasks.put(task)

    def halt(self) -> None:
        self._halt.set()
        self._deadline = min(self._deadline, time.monotonic() + _GRACE_SECONDS)

    def close(self) -> None:
        self._halt.set()
        self._tasks.put(None)

    def message(self, timeout: float) -> _Message | None:
        if not self.busy:
            if timeout:
                time.sleep(timeout)
            return None
        try:
            message = self._messages.get(timeout=timeout)
        except queue.Empty:
            if time.monotonic() < self._deadline or not self._halt.saving.acquire(blocking=False):
                return None
            message = _Message(self._world.rank, idle=True)
        while not self._messages.empty():
            later = self._messages.get()
            message.reports += later.reports
            message.idle |= later.idle
            message.error = message.error or later.error
        self.busy = not message.idle
        return message


def execute(world: World, dispatcher: Dispatcher | None, perform: Perform, should_stop: Callable[[], bool]) -> None:
    """Runs rank 0's dispatcher until it has no more tasks, or `should_stop` is true on some rank.

    An error on any rank halts the others, and is then raised on all. A silent rank halts them too, and the rank that
    notices raises SilentRank.
    """
    worker = _Worker(world, perform)
    try:
        if dispatcher is None:
            _follow(world, worker, should_stop)
        world.on_root(lambda: _lead(world, worker, dispatcher, should_stop))
    finally:
        worker.close()


def _lead(world: World, worker: _Worker, dispatcher: Any, should_stop: Callable[[], bool]) -> None:
    idle = list(range(world.size))[::-1]
    errors: list[Exception] = []
    stopping = halted = False

    def guarded(step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except Exception as error:
            errors.append(error)

    while True:
        lost = world.lost_ranks()
        stopping = stopping or bool(errors or lost) or should_stop()
        if stopping and not halted:
            halted = world.is_stopping = True
            worker.halt()
            for rank in range(1, world.size):
                world.post(rank, _HALT)
        while idle and not stopping and (task := guarded(dispatcher.next_task)) is not None:
            if rank := idle.pop():
                world.post(rank, task)
            else:
                worker.start(task)
        if len(lost.union(idle) if lost else idle) == world.size:
            break
        pause = _ROOT_PAUSE if world.size > 1 else _BUSY_PAUSE
        remote = world.poll()
        for message in filter(None, [remote, worker.message(0 if remote else pause)]):
            for report in message.reports:
                guarded(dispatcher.accept, report)
            stopping |= message.wants_stop
            errors += [message.error] if message.error else []
            idle += [message.rank] if message.idle else []
        guarded(dispatcher.tick)
    world.check()
    for rank in range(1, world.size):
        world.post(rank, _FINISH)
    # A request to stop may still be on its way, and must not be left for the next run to find.
    finished = 1
    while finished < world.size:
        if (message := world.poll()) is None:
            world.check()
            time.sleep(_ROOT_PAUSE)
        finished += message == _FINISH
    if errors:
        raise errors[0]


def _follow(world: World, worker: _Worker, should_stop: Callable[[], bool]) -> None:
    asked_to_stop, pause = False, 1e-4
    while (order := world.poll()) != _FINISH:
        if world.lost_ranks():
            worker.halt()
            while worker.busy:  # so that a chain is saved
                worker.message(_BUSY_PAUSE)
            world.check()
        if order == _HALT:
            world.is_stopping = True
            worker.halt()
        elif order is not None:
            worker.start(order)
        if not asked_to_stop and should_stop():
            asked_to_stop = True
            world.post(0, _Message(world.rank, wants_stop=True))
        if message := worker.message(_BUSY_PAUSE if worker.busy else pause):
            world.post(0, message)
            world.flush()
        pause = 2e-4 if worker.busy or message else min(1.2 * pause, _BUSY_PAUSE)
    world.post(0, _FINISH)
    world.flush()
