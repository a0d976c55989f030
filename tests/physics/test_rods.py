import numpy as np
import pytest

import rodperc_mpi as rp

GOOD = {"centers": [[1, 2, 3], [4, 5, 6]], "axes": [[0, 0, 1], [0, 3, 4]], "lengths": [1, 2], "box": 10}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"centers": [[1, 2], [3, 4]]}, r"centers must have shape \(N, 3\)"),
        ({"centers": np.empty((0, 3))}, "N from 1"),
        ({"centers": [[1, 2, 3], [4, np.nan, 6]]}, "NaN or inf .first at index 1"),
        ({"centers": [[1, 2, 3], [4, 5]]}, "regular array"),
        ({"centers": np.ones((2, 3)) * 1j}, "real numbers"),
        ({"axes": [[0, 0, 1]]}, "shape of centers"),
        ({"axes": [[0, 0, 1], [0, 0, 0]]}, r"axes\[1\] is zero"),
        ({"lengths": [1, -2]}, "at least 0"),
        ({"lengths": [1, 2, 3]}, "one for each centre"),
        ({"lengths": [1, 1e4]}, "more than 200 times"),
        ({"box": 0}, "positive"),
        ({"box": [1, 2]}, "one side or three"),
        ({"box": [1, 1, 1e5]}, "differ by more"),
        ({"box": None}, "finite"),
        ({"core_diameter": -1}, "at least 0"),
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
