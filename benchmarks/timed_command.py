"""Times a whole command, with its start-up and the processes that it starts."""

import resource
import subprocess


def run_timed(words: list[str], folder: str) -> tuple[float, bytes]:
    """Runs a command in a folder. Returns its CPU seconds and its output, or raises if it fails."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output
