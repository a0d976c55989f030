"""Which vector instructions the kernels use. Every path gives the same bits."""

import os

from rodperc_mpi._kernels.contacts import supports
from rodperc_mpi.errors import InputError

VARIABLE = "RODPERC_VECTOR"
WIDTHS = {"avx512": 16, "avx2": 8, "portable": 4}


def available_paths() -> list[str]:
    """The paths that this processor can run, fastest first."""
    return [name for name, width in WIDTHS.items() if supports(width)]


def current_path() -> str:
    """The fastest path, unless the environment names another."""
    available = available_paths()
    name = os.environ.get(VARIABLE, "").strip().lower() or "auto"
    if name == "auto":
        return available[0]
    if name not in available:
        raise InputError(f"{VARIABLE}={name} is no vector path of this processor; unset it or use one of {available}")
    return name


def current_width() -> int:
    return WIDTHS[current_path()]
