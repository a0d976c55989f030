"""Endless space."""

from dataclasses import dataclass

from rodperc_mpi.model.parts.part import Domain


@dataclass(frozen=True)
class Bulk(Domain):
    WORDS = "in a bulk"
