"""Replacing a file so that a crash leaves the old one or the new one, never a mixture."""

import contextlib
import os
from pathlib import Path


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def commit(draft: Path, target: Path) -> None:
    """Puts a finished draft, on the same file system, in the target's place."""
    sync(draft)
    os.replace(draft, target)
    with contextlib.suppress(OSError):  # some network file systems cannot sync a folder
        sync(target.parent)
