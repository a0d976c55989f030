"""A function of the user's is known by what it does: between runs, between cases, in a merge and on other ranks."""

import functools
import json
import math
import subprocess
import sys
from dataclasses import dataclass

import h5py
import numpy as np
import pytest
from launch import MPIRUN

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2}
FILM = STICKS | {"rods": 200, "box": 4, "realizations": 2}
HARD = {"lengths": {"kind": "mono", "length": 4}, "rods": 80, "box": 12, "core_diameter": 1, "realizations": 4}
HARD |= {"replicas": 2, "burn_in": 20, "spacing": 3}


@dataclass
class Constant:
    value: int

    def __call__(self, _):
        return self.value

    def method(self, _):
        return self.value


def with_attribute(value):
    def function(_):
        return function.value

    function.value = value
    return function


# Each makes a function that always returns the value, from the same code.
MAKERS = {
    "attribute": with_attribute,
    "keyword default": lambda value: lambda _, *, value=value: value,
    "instance": Constant,
    "bound method": lambda value: Constant(value).method,
    "closure": lambda value: (lambda held: lambda _: held.value)(Constant(value)),
    "partial": lambda value: functools.partial(Constant.method, Constant(value)),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
@pytest.mark.parametrize("role", ["junction_resistance", "observe"])
def test_a_run_goes_on_with_the_same_function_and_with_no_other(role, make, tmp_path):
    def run(name, value, **keys):
        function = make(value)
        return rp.run(FILM, tmp_path / name, **{role: {"x": function} if role == "observe" else function}, **keys)

    run("a.h5", 1, part="1/2")
    run("b.h5", 100, part="2/2")
    with pytest.raises(rp.InputError, match=r"digest was|another function"):
        rp.merge([tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "all.h5")
    with pytest.raises(rp.InputError, match=r"digest was|does not give the value"):
        run("a.h5", 100)
    assert [job["realizations"] for job in run("a.h5", 1)["case"].jobs] == [1, 1]


def test_no_store_and_no_sweep_gives_one_function_the_samples_of_another(tmp_path):
    def ohms(functions):
        keys = {"number_density": 12, "precision": 0.2, "store": tmp_path / "store.h5"}
        return [
            row["sheet_resistance"] for row in rp.conductivity_curve(**STICKS, junction_resistance=functions, **keys)
        ]

    (one,), (hundred,) = ohms(Constant(1)), ohms(Constant(100))
    assert hundred == pytest.approx(100 * one, rel=5e-3)
    assert ohms([Constant(1), Constant(100)]) == pytest.approx([one, hundred], rel=5e-3)


def test_the_trial_junctions_are_of_the_studys_own_conductors(tmp_path):
    def by_species(ohms):
        return lambda found: [ohms[name] for name in found.rods.species[found.first]]

    species = [{"name": "a", "share": 9}, {"name": "b", "share": 1}, {"name": "glass", "share": 1, "conducts": False}]
    study = FILM | {"species": species}
    rp.run(study, tmp_path / "out.h5", junction_resistance=by_species({"a": 1, "b": 2}))
    with pytest.raises(rp.InputError, match="digest was"):
        rp.run(study, tmp_path / "out.h5", junction_resistance=by_species({"a": 1, "b": 2.01}))


def test_observables_that_answer_alike_on_one_sample_are_not_merged(tmp_path):
    def is_right_of(edge):
        return lambda rods: rods.centers[0, 0] > edge

    for part, edge in ((1, 1e-3), (2, 2e-3)):
        rp.run(FILM, tmp_path / f"{part}.h5", part=f"{part}/2", observe={"x": is_right_of(edge)})
    with pytest.raises(rp.InputError, match="another function"):
        rp.merge(tmp_path.glob("?.h5"), tmp_path / "all.h5")


@pytest.mark.parametrize("study", [FILM, pytest.param(HARD, marks=pytest.mark.long)], ids=["penetrable", "hard"])
def test_parts_of_a_rewritten_observable_merge_once_they_are_run_again(study, tmp_path):
    paths = [tmp_path / "1.h5", tmp_path / "2.h5"]
    rewritten = {"x": lambda rods: rods.centers[0][0]}
    rp.run(study, paths[0], part="1/2", observe={"x": lambda rods: rods.centers[0, 0]})
    rp.run(study, paths[1], part="2/2", observe=rewritten)
    with pytest.raises(rp.InputError, match="run every part again"):
        rp.merge(paths, tmp_path / "all.h5")
    rp.run(study, paths[0], part="1/2", observe=rewritten)
    merged = rp.merge(paths, tmp_path / "all.h5")["case"]
    assert (merged.data["x"] == rp.run(study, observe=rewritten)["case"].data["x"]).all()


def test_notes_and_last_bits_make_no_other_function(tmp_path):
    notes = {"calls": 0, "factor": 1.0}

    def function(argument):
        notes["calls"] += 1
        return notes["factor"] * (3 + np.cos(np.arange(200) if isinstance(argument, rp.Rods) else argument.first))

    keys = {"junction_resistance": function, "observe": {"x": function}}
    rp.run(FILM, tmp_path / "1.h5", part="1/2", **keys)
    notes["factor"] += 1e-13
    rp.run(FILM, tmp_path / "2.h5", part="2/2", **keys)
    assert rp.merge(tmp_path.glob("?.h5"), tmp_path / "all.h5").complete
    assert rp.run(FILM, tmp_path / "1.h5", **keys).complete


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"observe": {"x": lambda _: np.random.default_rng().random()}}, "seed any random numbers"),
        ({"junction_resistance": lambda found: 1 + np.random.default_rng().random(len(found))}, "give a distribution"),
        ({"junction_resistance": lambda found: 1 + np.arange(len(found))}, "its own junction alone"),
    ],
)
def test_a_function_that_depends_on_more_than_its_argument_is_refused(keys, message):
    with pytest.raises(rp.InputError, match=message):
        rp.run(FILM, **keys)


def test_a_digest_of_format_3_is_judged_by_the_stored_conductivities(tmp_path):
    path = tmp_path / "out.h5"
    digest = rp.run(FILM, path, junction_resistance=Constant(5))["case"].parameters["junction_resistance"]["digest"]
    with h5py.File(path, "r+") as file:
        file.attrs["study"] = file.attrs["study"].replace(json.dumps(digest), '"0123456789ab"')
    with pytest.raises(rp.InputError, match="digest was 0123456789ab"):
        rp.run(FILM, path, junction_resistance=Constant(6), realizations=3)
    extended = rp.run(FILM, path, junction_resistance=Constant(5), realizations=3)["case"]
    assert [job["realizations"] for job in extended.jobs] == [2, 1]


@pytest.mark.long
@pytest.mark.parametrize("role", ["junction_resistance", "observe"])
def test_state_that_does_not_reach_the_ranks_ends_the_run(role, monkeypatch):
    def function(_):
        return getattr(math, "setting", 1)

    monkeypatch.setattr(math, "setting", 100, raising=False)
    with pytest.raises(rp.RunError, match="gives other values on another rank"):
        rp.run(FILM, ranks=2, **{role: {"x": function} if role == "observe" else function})


@pytest.mark.long
def test_every_rank_gets_the_error_about_one_that_behaves_otherwise():
    script = f"""
import math
from mpi4py import MPI
import rodperc_mpi as rp
math.setting = 1 + MPI.COMM_WORLD.rank
try:
    rp.conductivity_curve(**{STICKS}, number_density=12, junction_resistance=lambda _: math.setting)
except rp.RunError as error:
    print(error)
"""
    done = subprocess.run([MPIRUN, "-n", "2", sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout.count("rank 1: the function <lambda> gives other values") == 2, done.stdout + done.stderr
