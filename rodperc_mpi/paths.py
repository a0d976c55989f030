"""Checks on where output may go."""

import os
from pathlib import Path

from rodperc_mpi.errors import InputError

START_OVER = "choose another output, or pass --overwrite to replace it"


def check_apart(source: Path, output: Path | None) -> None:
    """Refuses an output that is one of the inputs, which no --overwrite is meant to allow."""
    if output and os.path.realpath(source) == os.path.realpath(output):
        raise InputError(f"the output would replace the input {source}; choose another output")


def check_output(path: Path, must_be_new: bool = False) -> None:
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
