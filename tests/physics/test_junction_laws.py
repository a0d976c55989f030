"""Junctions with resistances of their own, against the dense solve."""

import brute_force
import dense_circuits
import numpy as np
import pytest
from configurations import make, scattered
from scipy.stats import kstest

import rodperc_mpi as rp
from rodperc_mpi.physics.circuits.junction_laws import DrawnJunctions
from rodperc_mpi.physics.circuits.specimen import between_electrodes, periodic
from rodperc_mpi.physics.distribution import Uniform
from rodperc_mpi.study.resolve import resolve

SPREAD = {"kind": "lognormal", "mean": 1, "scaled_variance": 2}
EVEN = DrawnJunctions({None: Uniform(1, 2)}, 77)


def drawn(specimen, up_to, law=EVEN):
    """The resistance of each junction, by what tells it from the others."""
    junctions = specimen.junctions(up_to, True)
    whole, values = specimen.between_rods(junctions), law.ohms / law.conductances(specimen, junctions)
    ends = zip(
        whole.contacts[["first", "second"]].tolist(),
        whole.contacts["image"].tolist(),
        whole.places.round(7).tolist(),
        strict=True,
    )
    return {(*pair, *image, *places): value for (pair, image, places), value in zip(ends, values, strict=True)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("kind", "gap", "decay"), [("sticks", 0.1, None), ("fibres", 1.2, None), ("few", 0, 0.25)])
def test_a_random_law_matches_the_dense_solve(kind, gap, decay, seed):
    rng = np.random.default_rng(seed)
    rods = scattered(rng, 25, 4.0, 8.0, diameters=0.4) if kind == "few" else make(kind, seed)
    table = 10 ** rng.uniform(-3, 3, (len(rods),) * 2) / (rng.random((len(rods),) * 2) > 0.1).clip(1e-99)
    table[table > 1e30] = np.inf
    plain = brute_force.junctions(rods, 5.0 if decay else gap)
    for along in (0, 0.5):
        keys = {"junction_resistance": lambda found: table[found.first, found.second], "resistance_per_length": along}
        expected = dense_circuits.conductivity(rods, plain, decay, [table[i, j] for i, j, *_ in plain], along)
        assert expected.any() and rp.conductivity(rods, decay, gap, **keys) == pytest.approx(
            expected, rel=5e-3, abs=1e-14
        )
        if decay:  # the twin of rods that resist is slow with so many junctions
            break


@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
def test_drawn_resistances_by_pair_of_species_match_the_dense_solve():
    species = [{"name": name, "share": 1, "conducts": name != "c"} for name in "abc"]
    pairs = {"a/a": SPREAD, "b/a": 30, "b/b": {"kind": "discrete", "values": [2, np.inf], "weights": [3, 1]}}
    keys = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "rods": 200, "box": 3.5}
    (case,) = resolve(keys | {"species": species, "junction_resistance": pairs})
    rods = case.draw(0)
    law = case.resistors.resistances(case, rods, case.junction_key(0)).junction
    with np.errstate(divide="ignore"):
        values = {key[:2]: value for key, value in drawn(periodic(rods), 0, law).items()}
    kinds = {pair: "/".join(sorted(rods.species[list(pair)])) for pair in values}
    assert {x for pair, x in values.items() if kinds[pair] == "b/b"} == {2, np.inf}
    assert [x for pair, x in values.items() if kinds[pair] == "a/b"] == pytest.approx(
        [30] * list(kinds.values()).count("a/b")
    )
    plain = [each for each in brute_force.junctions(rods, 1e-12) if "c" not in rods.species[list(each[:2])]]
    expected = dense_circuits.conductivity(rods, plain, None, [values[each[:2]] for each in plain])
    ours = rp.run(keys, species=species, junction_resistance=pairs, realizations=1)["case"].data["conductivity"][0]
    assert expected.all() and ours == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("kind", ["mono", "longer_than_box", "fibres", "fibres_longer_than_box", "flat_fibres"])
def test_a_draw_depends_on_its_junction_and_not_on_the_range_or_the_cuts(kind):
    rods = make(kind, 1)
    near, far = drawn(periodic(rods), 0.8), drawn(periodic(rods), 1.6)
    assert near and near.items() <= far.items() and len(set(far.values())) == len(far)
    cut = drawn(between_electrodes(rods, 0, 0, 0.0), 0.8)
    shared = cut.keys() & near.keys()  # a cut moves some junctions to the ends of its pieces
    assert len(shared) > len(near) / 3 and all(cut[key] == near[key] for key in shared)


def test_draws_follow_their_distribution_and_their_seed():
    rods = scattered(np.random.default_rng(1), 3000, 1.0, 12.0, 2)
    one, other = (list(drawn(periodic(rods), 0, DrawnJunctions(EVEN.laws, key)).values()) for key in (1, 2))
    assert (
        kstest(np.array(one) - 1, "uniform").pvalue > 1e-3 and abs(np.corrcoef(one, other)[0, 1]) < 4 / len(one) ** 0.5
    )
    values = [rp.conductivity(rods, junction_resistance=SPREAD, seed=seed).tolist() for seed in (1, 1, 2)]
    assert values[0] == values[1] != values[2]


def test_a_function_sees_the_contacts_in_their_order_and_the_rods():
    rods, seen = make("sticks", 0), []
    rp.conductivity(rods, gap=0.1, junction_resistance=lambda found: seen.append(found) or 1.0)
    listed = rp.contacts(rods, 0.1)
    assert seen[0].rods is rods and isinstance(seen[0], rp.Contacts)
    assert all((getattr(seen[0], name) == getattr(listed, name)).all() for name in ("first", "second", "image", "gap"))


def test_an_open_junction_is_no_part_of_a_backbone():
    rods = rp.Rods.from_paths([[[-1, 1], [3, 1]], [[2, 0], [2, 3], [5, 3]]], box=4, periodic=False)
    flow = rp.currents(rods, junction_resistance=lambda found: np.inf, resistance_per_length=1)
    assert flow.resistance == np.inf and not flow.is_backbone.any()


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (lambda found: [1, 2], "a number for each of the"),
        (lambda found: 0 * found.gap, "returned 0"),
        (lambda found: np.nan, "returned nan"),
        ({"a/b": 1}, r"needs \[\[species\]\]"),
        ({"kind": "uniform", "min": 1, "max": [2, 3]}, "cannot be swept"),
        ({"kind": "discrete", "values": [0, 1], "weights": [1, 1]}, "above 0"),
        ({"kind": "lognormal", "mean": "3nm", "sd": 1}, "is a resistance"),
    ],
)
def test_a_law_with_no_meaning_is_refused(law, words):
    with pytest.raises(rp.InputError, match=words):
        rp.conductivity(make("sticks", 0), junction_resistance=law)
