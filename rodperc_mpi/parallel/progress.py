"""Telling the user how a run is going: a bar on a terminal, sparse lines in a log."""

import os
import shutil
import sys
import time
import warnings

from rodperc_mpi.errors import StudyWarning
from rodperc_mpi.parallel.launcher import on_terminal
from rodperc_mpi.text import duration_text


def write_error_stream(text: str) -> None:
    """Writes to standard error. If its reader has gone, as after `2>&1 | head`, the work goes on unheard."""
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


class Progress:
    """Where work reports to. This base class serves library calls: it shows nothing but Python warnings."""

    def say(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        warnings.warn(message, StudyWarning, stacklevel=2)

    def tell(self, lines: list[tuple[str, bool]]) -> None:
        """Says each line, once, or warns of it."""
        for line, is_warning in dict.fromkeys(lines):
            (self.warn if is_warning else self.say)(line)

    def update(self, fraction: float, detail: str) -> None:
        pass

    def clear(self) -> None:
        """Frees the terminal's line, so that a result can be printed."""

    def finish(self) -> None:
        pass

    def close(self) -> None:
        self.finish()


class Stage(Progress):
    """The part from `start` to `end` of a longer piece of work. If `quiet`, it passes on nothing but progress."""

    def __init__(self, outer: Progress, start: float, end: float, name: str = "", quiet: bool = False) -> None:
        self._outer, self._start, self._end, self._name, self._quiet = outer, start, end, name, quiet

    def say(self, message: str) -> None:
        if not self._quiet:
            self._outer.say(message)

    def warn(self, message: str) -> None:
        if not self._quiet:
            self._outer.warn(message)

    def update(self, fraction: float, detail: str) -> None:
        self._outer.update(self._start + fraction * (self._end - self._start), f"{self._name}, {detail}".lstrip(", "))


class Silent(Progress):
    """A display that shows nothing, for the ranks that leave the talking to rank 0."""

    def warn(self, message: str) -> None:
        pass


class Log(Progress):
    """A line of progress after 10 s, then at intervals that double up to 10 minutes."""

    def __init__(self) -> None:
        self._started: float | None = None
        self._next = 10.0

    def say(self, message: str) -> None:
        write_error_stream(message + "\n")

    def warn(self, message: str) -> None:
        self.say(f"warning: {message}")

    def _clock(self, fraction: float) -> tuple[float, str]:
        self._started = self._started or time.monotonic()
        elapsed = time.monotonic() - self._started
        left = f"about {duration_text(elapsed * (1 - fraction) / fraction)} left" if fraction else "time left unknown"
        return elapsed, f"{duration_text(elapsed)} so far, {left}"

    def update(self, fraction: float, detail: str) -> None:
        elapsed, times = self._clock(fraction)
        if elapsed >= self._next:
            self._next = elapsed + min(elapsed, 600)
            self.say(f"{fraction:.0%} done: {detail}, {times}")

    def finish(self) -> None:
        self._started, self._next = None, 10.0


class Bar(Log):
    def __init__(self) -> None:
        from tqdm import tqdm

        super().__init__()
        self._tqdm = tqdm
        self._bar: tqdm | None = None

    def say(self, message: str) -> None:
        self._tqdm.write(message, file=sys.stderr)

    def update(self, fraction: float, detail: str) -> None:
        if self._bar is None:
            width, height = shutil.get_terminal_size()  # tqdm cannot ask through mpirun's pipe
            layout = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = self._tqdm(total=1.0, leave=False, ncols=width - 1, nrows=height, bar_format=layout)
        self._bar.n = fraction
        self._bar.set_description_str(f"{detail}, {self._clock(fraction)[1]}")

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.clear()

    def finish(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None
        super().finish()


def for_command(is_root: bool) -> Progress:
    if not is_root:
        return Silent()
    return Bar() if on_terminal() else Log()
