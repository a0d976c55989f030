"""Stopping in good order, on a signal or at a set time. Imports nothing slow: signals come early."""

import contextlib
import os
import re
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType

from rodperc_mpi.errors import InputError

STOPPED = 75  # EX_TEMPFAIL
SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def parse_walltime(value: object) -> float:
    """Seconds, from a number of them, a number with s, m, h or d, or SLURM's [D-]HH:MM:SS or MM:SS."""
    text = str(value).strip().lower()
    seconds = 0.0
    if match := re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+) *(|s|m|min|h|d)", text):
        seconds = float(match[1]) * _UNITS[match[2]]
    elif match := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):([0-5]\d)", text):
        seconds = sum(int(part or 0) * unit for part, unit in zip(match.groups(), (86_400, 3600, 60, 1), strict=True))
    if seconds <= 0:
        raise InputError(f"walltime must be a time above 0, such as 3600 (seconds), 90m or 1:30:00, not {value!r}")
    return seconds


class Stop:
    """Call it to learn whether to stop."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.signal: int | None = None
        self.walltime = float("inf")
        self._signalled = 0.0

    def __call__(self) -> bool:
        return self.signalled() or time.monotonic() - self.started > self.walltime

    def signalled(self) -> bool:
        return self.signal is not None

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self._signalled = number, time.monotonic()

    def _handle_or_leave(self, number: int, frame: FrameType | None) -> None:
        # A second Ctrl-C means now. One press can arrive twice, from the terminal and from mpirun.
        if number == self.signal == signal.SIGINT and time.monotonic() - self._signalled > 0.5:
            os._exit(STOPPED)
        self._handle(number, frame)

    def catch_signals(self) -> None:
        """For the command: from now on, signals ask for a stop."""
        for number in SIGNALS:
            signal.signal(number, self._handle_or_leave)

    def release_signals(self) -> None:
        """For commands with nothing to save: signals end the process again, one that has come too."""
        for number in SIGNALS:
            if signal.getsignal(number) == self._handle_or_leave:
                signal.signal(number, signal.SIG_DFL)
        if self.signal is not None:
            signal.raise_signal(self.signal)

    @contextlib.contextmanager
    def released(self) -> Iterator[None]:
        """Signals end the process inside this, and ask for a stop again afterwards if they did so before."""
        were_caught = signal.getsignal(signal.SIGTERM) == self._handle_or_leave
        self.release_signals()
        try:
            yield
        finally:
            if were_caught:
                self.catch_signals()

    @contextlib.contextmanager
    def deferring_interrupt(self) -> Iterator[None]:
        """For library calls: Ctrl-C raises KeyboardInterrupt once progress is saved."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) != signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.signal is not None:
            raise KeyboardInterrupt


@contextlib.contextmanager
def default_signals() -> Iterator[None]:
    """SIGTERM and Ctrl-C end the process for a while. Afterwards our handlers replace any that a library has set."""
    in_main = threading.current_thread() is threading.main_thread()
    ours = {number: handler for number in SIGNALS if in_main and callable(handler := signal.getsignal(number))}
    for number in ours.keys() - {signal.SIGUSR1}:
        signal.signal(number, signal.SIG_DFL)
    try:
        yield
    finally:
        for number, handler in ours.items():
            signal.signal(number, handler)
