"""Replacing a file so that a crash leaves the old one or the new one, never a mixture."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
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


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Gives a file to write, which then takes the place of `path`. No other process sees that half written."""
    draft = path.with_name(f"{path.name[:100]}.{secrets.token_hex(4)}.draft")
    try:
        yield draft
        commit(draft, path)
    finally:
        draft.unlink(missing_ok=True)
