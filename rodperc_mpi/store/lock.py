"""One job at a time for an output, with no reliance on file locks, which NFS and Lustre may lack.

The holder rewrites its lock file every second or two. A newcomer asks the kernel about a holder on
its own machine, and watches the file of one elsewhere. It takes over by creating the lock file of
the next number, which only one process can do.

A silent holder may only be suspended, and wake between any check and its write. So each job has a
folder of its own, its desk, whose name never recurs, and every change goes by way of that desk.
Taking over removes all other desks, after which the file system itself refuses those changes.
"""

import contextlib
import json
import os
import re
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from rodperc_mpi.errors import InputError, RunError

BEAT_SECONDS, SILENCE_SECONDS = 1.5, 12.0
Say = Callable[[str], None]


def _machine() -> str:
    """Names the set of processes that share our process ids."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    except OSError:
        return socket.gethostname()


def _record(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _live_holder(path: Path) -> dict[str, Any] | None:
    """The record of the job that holds this lock file, or None if that job has ended or stays silent."""
    first = _record(path)
    local = first.get("machine") == _machine()
    # The beat decides for a running process too, since process ids are reused.
    deadline = time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline and path.exists() and (not local or _is_running(first["pid"])):
        if (latest := _record(path)) and latest != first:
            return latest
        time.sleep(0.05)
    return None


def discard(path: Path, desk: Path) -> None:
    """Removes a file or folder beside `desk`, if it is there. Raises FileNotFoundError if the desk is not."""
    try:
        moved = path.rename(desk / f"discarded.{secrets.token_hex(8)}")
    except FileNotFoundError:
        desk.stat()
        return
    if moved.is_dir():
        shutil.rmtree(moved, ignore_errors=True)  # NFS keeps an open file, under another name
    else:
        moved.unlink(missing_ok=True)


def taken_over(output: Path) -> RunError:
    return RunError(f"another job took over {output}, or its .progress folder was removed; stopping")


class Lock:
    def __init__(self, folder: Path, output: Path, say: Say | None = None) -> None:
        self._folder, self._output, self._say = folder, output, say
        self._holder = {"host": socket.gethostname(), "machine": _machine(), "pid": os.getpid()}
        self._path: Path | None = None
        while True:
            folder.mkdir(exist_ok=True)
            self.desk = folder / f"job.{secrets.token_hex(8)}"
            try:
                self._take()
                break
            except (FileExistsError, FileNotFoundError):  # another job was quicker, or has just cleared the folder
                self._leave()
            except BaseException:
                self._leave()
                raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="rodperc-lock", daemon=True)
        self._heart.start()

    def _numbers(self) -> list[int]:
        return [int(path.suffix[1:]) for path in self._named(r"lock\.[1-9][0-9]*")]

    def _named(self, pattern: str) -> list[Path]:
        """The entries whose whole name matches, which leaves out a sync program's copies and the user's files."""
        return [path for path in self._folder.glob("*") if re.fullmatch(pattern, path.name)]

    def _watched(self, path: Path) -> dict[str, Any] | None:
        """The live holder of a lock file. The user is told of a wait that outlasts one beat."""
        last = _record(path)
        message = (
            f"waiting up to {SILENCE_SECONDS:.0f} s for a sign of life from the job that last held {self._output} "
            f"(process {last.get('pid', '?')} on {last.get('host', '?')})"
        )
        notice = threading.Timer(BEAT_SECONDS, lambda: self._say and self._say(message))
        notice.start()
        try:
            return _live_holder(path)
        finally:
            notice.cancel()

    def _take(self) -> None:
        self.desk.mkdir()  # first, so that whoever takes the lock meanwhile undoes all that is decided below
        older = self._numbers()
        self._number = max(older, default=0) + 1
        if older and (holder := self._watched(self._folder / f"lock.{max(older)}")):
            raise InputError(
                f"another job (process {holder.get('pid')} on {holder.get('host')}) is writing {self._output}; "
                "wait for it, or choose another output"
            )
        path = self.desk / os.pardir / f"lock.{self._number}"
        path.touch(exist_ok=False)
        self._path = path
        self._write(0)
        for number in older:
            discard(self._folder / f"lock.{number}", self.desk)
        if self._numbers() != [self._number]:
            raise FileExistsError
        for other in set(self._named(r"job\.[0-9a-f]{16}")) - {self.desk}:
            discard(other, self.desk)

    def _write(self, beat: int) -> None:
        assert self._path
        # In place, so that it needs no new block on a full disk. Closing makes NFS send it.
        with contextlib.suppress(OSError), self._path.open("r+") as file:
            file.write(json.dumps(self._holder | {"beat": beat}))

    def _beat(self) -> None:
        beat = 0
        while not self._released.wait(BEAT_SECONDS if beat else 0.1):
            beat += 1
            self._write(beat)

    def check(self) -> None:
        """Raises if another job took over, as it may while this one is suspended."""
        if not (self._path and self._path.exists()):
            raise taken_over(self._output)

    def _leave(self) -> None:
        with contextlib.suppress(OSError):
            if self._path:
                discard(self._path, self.desk)
        self._path = None
        shutil.rmtree(self.desk, ignore_errors=True)
        with contextlib.suppress(OSError):
            self._folder.rmdir()  # only if no progress is left in it

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        self._leave()
