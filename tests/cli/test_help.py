import os
import subprocess
import sys

import pytest

from rodperc_mpi.cli.main import COMMANDS
from rodperc_mpi.study.vocabulary import KEYS


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_opens_with_examples_and_says_how_to_see_the_rest(command, rodperc, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, whole = (rodperc(f"{command} {flag}").stdout.splitlines() for flag in ("--help", "--help-all"))
    assert len(short) <= 60 and short[0] == "examples:" and all(f"rodperc {command}" in line for line in short[1:3])
    flags = [{line.split()[0] for line in lines if line.startswith("  -")} for lines in (short, whole)]
    assert flags[0] == flags[1] or "--help-all" in " ".join(short)


def test_the_whole_help_has_the_keys(rodperc):
    text = rodperc("run --help-all").stdout
    assert all(f"--{name.replace('_', '-')}" in text for name, key in KEYS.items() if key.help and "target" not in name)


@pytest.mark.long
@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "paper"])  # which has a test of its own
def test_the_examples_run(command, rodperc):
    examples = rodperc(f"{command} --help").stdout.splitlines()[1:3]
    script = f'rodperc() {{ "{sys.executable}" -m rodperc_mpi "$@"; }}; ' + " && ".join(examples)
    done = subprocess.run(["sh", "-c", script], capture_output=True, text=True, env=os.environ)
    assert done.returncode == 0, done.stderr
