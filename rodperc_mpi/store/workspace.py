"""The folder beside an unfinished output, and the files that ranks keep there for their chains.

lock.<n>                            the job that holds the output
journal                             the study, and finished penetrable realizations. An entry is two little-endian
                                    uint32 (length, CRC-32), a line of JSON, and rows of float64
chain-<fingerprint>-<replica>.npz   one chain's `restart` arrays, and its rows since the results file was written
chain-<fingerprint>-<replica>.rods  its saved configurations: centres, axes, lengths, any diameters, a CRC-32 for each
job.<token>/                        drafts of these and of the results file; a job that takes over removes it
"""

import contextlib
import errno
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.durable import commit, sync
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.store.configurations import arrays_of, layout_of
from rodperc_mpi.store.ledger import REPLICA_ROW
from rodperc_mpi.store.lock import discard, taken_over
from rodperc_mpi.store.upgrade import upgraded_chain_state, upgraded_replica_row

# Whole names, since sync programs leave copies such as "chain-ab12-0 2.npz".
_SAVED = re.compile(r"journal|chain-[0-9a-f]{20}-[0-9]+\.(npz|rods)")


def save_seconds() -> float:
    """How often a chain is saved; the journal is saved ten times as often."""
    return float(os.environ.get("RODPERC_SAVE_SECONDS", 20))


@dataclass(frozen=True)
class Workspace:
    """Files are named by a case's fingerprint. Runs are deterministic, so any whole file is valid.

    Only the job that holds the lock has a `desk`. All changes go through it: see lock.py.
    """

    output: Path
    desk: Path | None = None

    @classmethod
    def of(cls, output: Path) -> "Workspace":
        # Through any link, so that two names of one file share one lock.
        return cls(Path(os.path.realpath(output)))

    @property
    def folder(self) -> Path:
        return self.output.with_name(self.output.name + ".progress")

    @property
    def journal(self) -> Path:
        return self.folder / "journal"

    def draft(self, name: str) -> Path:
        assert self.desk
        return self.desk / name

    @contextlib.contextmanager
    def changing(self) -> Iterator[None]:
        """Gives the true cause of whatever fails once the desk is gone."""
        try:
            yield
        except Exception:
            if self.desk and not self.desk.exists():
                raise taken_over(self.output) from None
            raise

    def saved_files(self) -> list[Path]:
        """All but the lock, and nothing that someone else put here."""
        return [path for path in self.folder.glob("*") if _SAVED.fullmatch(path.name)]

    def _discard(self, path: Path) -> None:
        assert self.desk
        discard(path, self.desk)

    def clear(self) -> None:
        for path in self.saved_files():
            self._discard(path)

    def _chain(self, case: Case, replica: int, suffix: str) -> Path:
        return self.folder / f"chain-{case.former_fingerprint or case.fingerprint}-{replica}{suffix}"

    def saved_chains(self) -> list[tuple[str, int]]:
        """The fingerprint and the replica of each saved chain."""
        names = (path.stem.split("-") for path in self.saved_files() if path.match("chain-*.npz"))
        return [(fingerprint, int(replica)) for _, fingerprint, replica in names]

    def save_chain(self, case: Case, replica: int, arrays: Mapping[str, Any]) -> None:
        if (spool := self._chain(case, replica, ".rods")).exists():
            sync(spool)
        target = self._chain(case, replica, ".npz")
        with self.changing():
            with (draft := self.draft(target.name)).open("wb") as file:
                np.savez(file, **arrays)
            commit(draft, target)

    def load_chain(self, case: Case, replica: int, only: tuple[str, ...] = ()) -> dict[str, Any] | None:
        """The saved arrays; None if there are none, or they fail their checksums."""
        try:
            data = self._chain(case, replica, ".npz").open("rb")
        except FileNotFoundError:
            return None
        try:
            with data, np.load(data) as saved:
                arrays = {name: saved[name] for name in only or saved.files}
        except Exception as error:  # damaged bytes can trip any layer of the reader, a seek included
            if isinstance(error, MemoryError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
                raise
            return None
        return upgraded_chain_state(arrays) | {"replica": upgraded_replica_row(arrays["replica"], REPLICA_ROW)}

    def spool(self, case: Case, index: int, rods: Rods) -> None:
        """Keeps a hard-rod configuration until the results file is written: one file for each replica."""
        data = b"".join(array.tobytes() for array in arrays_of(case, rods).values())
        path = self.draft(os.pardir) / self._chain(case, index % case.sampling.replicas, ".rods").name
        with self.changing(), open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
            file.seek(index // case.sampling.replicas * (len(data) + 4))
            file.write(data + zlib.crc32(data).to_bytes(4, "little"))

    def unspool(self, case: Case, index: int) -> dict[str, Floats]:
        shapes = {name: tuple(shape.values()) for name, (shape, _) in layout_of(case, case.sample.rods).items()}
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        size, replica = 8 * int(ends[-1]), index % case.sampling.replicas
        path = self._chain(case, replica, ".rods")
        data = checksum = b""
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            file.seek(index // case.sampling.replicas * (size + 4))
            data, checksum = file.read(size), file.read(4)
        if len(data) < size or zlib.crc32(data).to_bytes(4, "little") != checksum:
            if not self.desk:  # it belongs to another job
                raise RunError(f"{path} is missing or fails its checksum; let the run of {self.output} finish first")
            self._discard(self._chain(case, replica, ".npz"))
            raise RunError(f"{path} is missing or fails its checksum; run the same command again to redo that replica")
        parts = np.split(np.frombuffer(data), ends[:-1])
        return {name: part.reshape(shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)}
