import dataclasses
import pickle

import numpy as np
import pytest

import rodperc_mpi as rp

GOOD = {"centers": [[1, 2, 3], [4, 5, 6]], "axes": [[0, 0, 1], [0, 3, 4]], "lengths": [1, 2], "box": 10}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"centers": [[1], [3]]}, r"centers must have shape \(N, 3\)"),
        ({"centers": np.empty((0, 3))}, "N from 1"),
        ({"centers": [[1, 2, 3], [4, np.nan, 6]]}, "NaN or inf .first at index 1"),
        ({"centers": [[1, 2, 3], [4, 5]]}, "regular array"),
        ({"centers": np.ones((2, 3)) * 1j}, "real numbers"),
        ({"axes": [[0, 0, 1]]}, "shape of centers"),
        ({"axes": [[0, 0, 1], [0, 0, 0]]}, r"axes\[1\] is zero"),
        ({"lengths": [1, -2]}, "at least 0"),
        ({"lengths": [1, 2, 3]}, "one for each rod"),
        ({"lengths": [1, 1e4]}, "more than 200 times"),
        ({"box": 0}, "positive"),
        ({"box": [1, 2]}, "one side or three"),
        ({"box": [1, 1, 1e5]}, "differ by more"),
        ({"box": None}, "finite"),
        ({"core_diameter": -1}, "at least 0"),
        ({"diameters": [1, -1]}, "diameters must be at least 0"),
        ({"diameters": 1, "core_diameter": 1}, "not both"),
        ({"periodic": (True, False)}, "3 of them"),
        ({"periodic": "xy"}, "True or False"),
        ({"periodic": False, "centers": [[1, 2, 3], [4, 5, 1e6]]}, "one origin"),
        ({"core_diameter": 11}, "exceeds the box"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(rp.InputError, match=message):
        rp.Rods(**GOOD | change)


def test_centres_are_wrapped_and_axes_scaled_without_touching_the_input():
    centers = np.array([[-1e-20, 10.0, -21.0], [4, 5, 6]])
    rods = rp.Rods(centers, [[0, 0, 1e-200], [0, 3e200, 4e200]], 1, 10)
    assert rods.centers[0].tolist() == [0, 0, 9]
    assert rods.axes == pytest.approx(np.array([[0, 0, 1], [0, 0.6, 0.8]]))
    assert centers[0, 2] == -21
    assert centers.flags.writeable and not rods.centers.flags.writeable


def test_rods_made_from_rods_have_the_same_bits():
    rng = np.random.default_rng(1)
    rods = rp.Rods(rng.normal(size=(5000, 3)), rng.normal(size=(3, 5000)).T, 1, 3)
    again = rp.Rods(rods.centers, rods.axes, rods.lengths, rods.box)
    assert (again.axes == rods.axes).all() and (again.centers == rods.centers).all()


@pytest.mark.parametrize("paths", [[], [[]], 5, [[[0, 0], [1, 1]], [[0, 0, 0]]], [[0, 1, 2]], [[[0, 0], [np.nan, 1]]]])
def test_bad_paths_are_named(paths):
    with pytest.raises(rp.InputError, match="paths"):
        rp.Rods.from_paths(paths, 10)


def test_a_fibre_is_moved_whole_by_its_middle_and_only_along_periodic_axes():
    paths = [[[9, 9], [9, 9], [12, 9], [12, 14]], [[-1, 3]]]
    rods = rp.Rods.from_paths(paths, 10, diameters=[1, 2], periodic=(True, False))
    assert [path.tolist() for path in rods.paths] == [[[-1, 9], [2, 9], [2, 14]], [[9, 3], [9, 3]]]
    assert (rods.centers.tolist(), rods.lengths.tolist()) == ([[2, 10], [9, 3]], [8, 0])
    assert (rods.diameters.tolist(), rods.periodic, rods.dimensions) == ([1, 2], (True, False), 2)


def test_rods_hold_nothing_but_their_declared_fields():
    fibres = rp.Rods.from_paths([[[1, 1], [2, 1], [2, 3]]], 5, diameters=[0.1]).stacked(1)
    for rods in (rp.Rods(**GOOD), fibres):
        assert len(rods.diameters) == len(rods.paths)
        assert vars(rods).keys() == {field.name for field in dataclasses.fields(rods)}


def test_rods_can_be_pickled_and_replaced():
    rods = rp.Rods(**GOOD)
    assert dataclasses.replace(rods, core_diameter=1).diameters.tolist() == [1, 1]
    for original in (rods, rp.Rods.from_paths([[[1, 1], [2, 1], [2, 3]]], 5)):
        assert (
            rp.thresholds(pickle.loads(pickle.dumps(original))).wrap.tolist() == rp.thresholds(original).wrap.tolist()
        )


def test_the_repr_shows_every_field():
    rods = rp.Rods([[1, 1], [2, 2]], [[1, 0], [0, 1]], [3, 4], box=10, diameters=0.5, periodic=[True, False])
    assert repr(rods.stacked()) == (
        "<Rods: 2 stacked rods, centers and axes of shape (2, 2), lengths 3 to 4, diameters 0.5, "
        "box [10.0, 10.0], periodic [True, False]>"
    )
