"""A new law of directions, and a new domain, each need one class and an entry in PARTS."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

import rodperc_mpi as rp

NEW_PARTS = """
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.model.keyed import required
from rodperc_mpi.model.keys import POSITIVE_LENGTH, switch
from rodperc_mpi.model.parts.domains import Bulk
from rodperc_mpi.model.parts.part import Orientation
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.sampler import Sampler


class AlongAxes(Directions):
    def turned(self, axes):
        return np.eye(3)[np.abs(axes).argmax(axis=1)]


@dataclass(frozen=True)
class Woven(Orientation):
    WORDS = "woven"
    woven: bool = required(switch, "rods lie along the axes")

    def directions(self, dimensions):
        return AlongAxes(dimensions)

    def treats_alike(self, axes, dimensions):
        return False


@dataclass(frozen=True, eq=False)
class OnLevels(Sampler):
    pitch: float = 1.0

    def assembled(self, centers, *rest):
        centers[:, 2] -= centers[:, 2] % self.pitch
        return super().assembled(centers, *rest)


@dataclass(frozen=True)
class Laminate(Bulk):
    WORDS = "in a laminate"
    pitch: float = required(POSITIVE_LENGTH, "of the layers")

    def sampler(self, plain):
        return OnLevels(plain.sizes, plain.directions, plain.hard, plain.waviness, self.pitch)
"""


def test_new_parts_get_flags_sweeps_units_and_files(tmp_path):
    package = shutil.copytree(Path(rp.__file__).parent, tmp_path / "rodperc_mpi")
    (package / "model/parts/new.py").write_text(NEW_PARTS)
    listing = package / "model/parts/__init__.py"
    text = listing.read_text().replace("(Isotropic, ", "(Isotropic, Woven, ").replace("(Bulk, ", "(Bulk, Laminate, ")
    listing.write_text(
        text.replace("\n\n# For each", "\nfrom rodperc_mpi.model.parts.new import Laminate, Woven\n\n# For each")
    )

    def run(line):
        words, path = [sys.executable, "-m", "rodperc_mpi", *line.split()], {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(words, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True, check=True)

    said = run(
        "run --lengths mono:length=9nm --woven --pitch 2nm,0.003um --rods 300 --box 30nm "
        "--realizations 2 --save-configurations 1 -o out.h5"
    ).stderr
    assert "in a laminate, woven" in said
    assert [line.split(",")[0] for line in run("summary out.h5 --csv").stdout.splitlines()[1:]] == [
        "case:pitch=2nm",
        "case:pitch=0.003um",
    ]
    with h5py.File(tmp_path / "out.h5") as file:
        saved = file["cases/case:pitch=0.003um/configurations"]
        assert set(np.unique(saved["axes"])) == {0, 1} and not (saved["centers"][..., 2] % 3).any()
