"""Checks on where output may go."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from rodperc_mpi.errors import InputError

START_OVER = "choose another output, or pass --overwrite to replace it"


@dataclass(frozen=True)
class _Files:
    """The files that one command has named so far."""

    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)


_COMMAND_FILES: ContextVar[_Files] = ContextVar("files")


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Inside this, the checks below compare every input with every output, whichever of them is named first."""
    token = _COMMAND_FILES.set(_Files())
    try:
        yield
    finally:
        _COMMAND_FILES.reset(token)


def _files() -> _Files:
    return _COMMAND_FILES.get(_Files())


def _are_one_file(first: Path, second: Path) -> bool:
    """Sees through symbolic and hard links, and through file systems that ignore case."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_spared(source: Path, output: Path) -> None:
    if _are_one_file(source, output):
        raise InputError(f"the output {output} would replace the input {source}; choose another output")


def check_apart(source: Path, output: Path | None = None) -> None:
    """Notes an input, and refuses it if it is this or another output, which no --overwrite is meant to allow."""
    files = _files()
    files.inputs.add(source)
    for each in filter(None, (output, *files.outputs)):
        _check_spared(source, each)


def check_figure(path: Path) -> None:
    """Refuses a figure's file that is one of the command's inputs, or its store."""
    files = _files()
    for source in files.inputs | files.outputs:
        _check_spared(source, path)


def check_output(path: Path, must_be_new: bool = False) -> None:
    files = _files()
    files.outputs.add(path)
    for source in files.inputs:
        _check_spared(source, path)
    real = Path(os.path.realpath(path))
    if real.is_dir():
        raise InputError(f"the output {path} is a folder; name a file, such as {path / 'out.h5'}")
    if real.exists() and not (real.is_file() and os.access(real, os.W_OK)):
        raise InputError(f"the output {path} is not a file that you may write; choose another output")
    if must_be_new and real.exists() and real.stat().st_size:
        raise InputError(f"{path} exists; {START_OVER}")
    if not (real.parent.is_dir() and os.access(real.parent, os.W_OK | os.X_OK)):
        raise InputError(f"cannot write in the folder {real.parent}; make it, or choose another output")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}; choose another") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write in the folder {folder}; choose another")
