"""The errors and warnings that are meant for users to read."""

import errno
import os
import traceback


class InputError(ValueError):
    """The input is wrong. This is a `ValueError`, and its message names the cause and the fix."""


class UnusableFile(InputError):
    """A file is known to be damaged, or not of the kind that was asked for."""


class RunError(RuntimeError):
    """The input was sound, but the work failed on some rank. This is a `RuntimeError`."""


class StudyWarning(UserWarning):
    """The results may mislead, as when a box is too small. This is a `UserWarning`."""


def describe(error: BaseException) -> str:
    """One line for the user about any error."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use fewer rods, or fewer ranks on each node"
    if isinstance(error, OSError) and error.errno:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "; free some space, and run the same command to go on" if full else ""
        return f"{f'{error.filename}: ' if error.filename else ''}{os.strerror(error.errno)}{fix}"
    frames = traceback.extract_tb(error.__traceback__)
    where = f" ({os.path.basename(frames[-1].filename)}, line {frames[-1].lineno})" if frames else ""
    return f"unexpected {type(error).__name__}: {error}{where}"
