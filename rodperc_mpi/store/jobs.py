"""What a results file remembers of the jobs that computed a case."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from rodperc_mpi._version import __version__


@dataclass
class Job:
    """One job's work on one case. A job that is resumed or requeued counts anew."""

    ranks: int  # of the whole job
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    version: str = __version__
    hosts: list[str] = field(default_factory=list)  # those that worked on this case
    realizations: int = 0
    cpu_seconds: float = 0.0  # summed over the ranks

    def note(self, host: str, realizations: int, cpu_seconds: float) -> None:
        self.hosts = self.hosts if host in self.hosts else sorted([*self.hosts, host])
        self.realizations += realizations
        self.cpu_seconds += cpu_seconds

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"cpu_seconds": round(self.cpu_seconds, 6)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Job":
        return cls(**{name: value for name, value in record.items() if name in cls.__dataclass_fields__})
