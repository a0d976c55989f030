"""Warnings about how a study was written: keys that have no effect, and a model that was left to a default."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.loadings import measures_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.study.points import Point
from rodperc_mpi.study.vocabulary import CHAIN_KEYS

OVERLAPPING_TUNNELLING = (
    "these rods may overlap, and each overlap conducts as a junction with no gap to tunnel across, which can raise σ "
    "by orders of magnitude; --hard keeps them apart, and --no-hard confirms that they touch"
)


def may_be_meant_hard(material: Material) -> bool:
    """Whether these are penetrable rods of a kind that could be hard as well."""
    could_be = material.dimensions == 3 and not material.is_wavy
    return could_be and not material.is_hard and material.mean_diameter > 0


def idle_in(material: Material) -> dict[str, str]:
    """The keys of a material that change nothing in it, with the reasons."""
    idle = {key: reason for part in material.parts for key, reason in part.idle_keys(material).items()}
    idle |= material.optics.idle_keys(material.dimensions == 2)
    if not (material.is_weighed or {"areal_mass", "weight_percent"} & measures_of(material).keys()):
        idle["filler_density"] = "an areal mass needs diameters, lengths with units, and a density in g/cm3"
    if not material.filler.shares():
        idle["shares_by"] = "there are no [[species]]"
    if "field" not in (given := material.given()):
        idle["field_exponent"] = "there is no field"
    if "well_depth" not in given:
        idle["well_width"] = "there is no well_depth"
    if material.is_hard or material.dimensions == 2:
        idle["overlaps_conduct"] = "only penetrable rods in a bulk or a coating share volume"
    if not material.is_hard:
        idle["start"] = "only hard rods are sampled by chains"
    return idle | ({} if "stacked" in material.given() else {"sag_length": "the wires are not stacked; add --stacked"})


def _idle_keys(case: Case) -> dict[str, str]:
    """The keys that would change nothing in this case, with the reasons."""
    material, idle = case.material, idle_in(case.material)
    if material.gap and case.resistors and case.resistors.decay_length:
        idle["gap"] = "with a decay_length all pairs tunnel, however far apart"
    elif material.gap and not (case.circuit or case.sampling.adds_rods):
        idle["gap"] = 'the gap is what this run finds; a given one serves find = "density", or a junction_resistance'
    if not (case.circuit and case.circuit.overlaps_matter(case)):
        idle.setdefault("overlaps_conduct", "the rods have no resistivity")
    if "percolating_share" not in case.built_in:
        idle["pair_connectedness"] = "it is one of the statistics that clusters_at stores"
    if not material.is_hard:
        idle |= dict.fromkeys(CHAIN_KEYS, "only hard rods are sampled by chains")
    return idle


def idle_notes(points: Iterable[tuple[Mapping[str, str], Collection[str]]]) -> list[str]:
    """Warns of the keys that no point uses. Each point gives its idle keys with reasons, and the user's keys."""
    idle, used = dict[str, str](), set[str]()
    for reasons, given in points:
        idle |= {key: reason for key, reason in reasons.items() if key in given}
        used |= set(given) - reasons.keys()
    return [f"{key} has no effect: {reason}" for key, reason in idle.items() if key not in used]


def doubted_overlaps(material: Material, resistors: Resistors | None, given: Collection[str]) -> list[str]:
    """The warning for rods that tunnel and were left penetrable by default, if these are such."""
    is_doubted = resistors and resistors.decay_length and "hard" not in given and may_be_meant_hard(material)
    return [OVERLAPPING_TUNNELLING] if is_doubted else []


def notes_on(cases: Sequence[tuple[Case, Point]]) -> tuple[str, ...]:
    """The warnings about a study. Each case comes with the point that it was made from."""
    doubts = [note for case, point in cases for note in doubted_overlaps(case.material, case.resistors, point.given)]
    if any(case.sample.device and case.resistors and not case.resistors.given() for case, _ in cases):
        doubts.append("no junction_resistance is given, so each junction of the device has 1 ohm")
    return (*dict.fromkeys(doubts), *idle_notes((_idle_keys(case) | point.idle, point.given) for case, point in cases))
