"""Running the scripts of analysis/ in this process, which spares each the import of Matplotlib."""

import runpy
import sys
from unittest import mock

import matplotlib.pyplot as plt
import pytest


def refusal(capsys, script, *arguments):
    """The one line with which the script must end, with status 2."""
    capsys.readouterr()
    with (
        mock.patch.object(sys, "argv", [str(script), *map(str, arguments)]),
        plt.rc_context(),
        pytest.raises(SystemExit) as stopped,
    ):
        runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    (line,) = capsys.readouterr().err.splitlines()
    assert stopped.value.code == 2
    return line
