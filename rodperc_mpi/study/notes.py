"""Warnings about how a study was written: keys that have no effect, and a model that was left to a default."""

from collections.abc import Collection, Iterable

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.study.vocabulary import CHAIN_KEYS

OVERLAPPING_TUNNELLING = (
    "these rods may overlap, and each overlap conducts as a junction with no gap to tunnel across, which can raise σ "
    "by orders of magnitude; --hard keeps them apart, and --no-hard confirms that they touch"
)


def may_be_meant_hard(material: Material) -> bool:
    """Whether these are penetrable rods of a kind that could be hard as well."""
    could_be = material.dimensions == 3 and not (material.persistence_length or material.nematic_order)
    return could_be and not material.is_hard and material.mean_diameter > 0


def _idle_keys(case: Case) -> dict[str, str]:
    """The keys that would change nothing in this case, with the reasons."""
    material, idle = case.material, dict[str, str]()
    if material.gap and case.circuit and case.circuit.decay_length:
        idle["gap"] = "with a decay_length all pairs tunnel, however far apart"
    elif material.gap and not (case.circuit or case.sampling.adds_rods):
        idle["gap"] = 'the gap is what this run finds; a given one serves find = "density", or a junction_resistance'
    if not material.is_hard:
        idle |= dict.fromkeys(CHAIN_KEYS, "only hard rods are sampled by chains")
    if not material.distribution.mean:
        shapes = [key for key in ("nematic_order", "persistence_length") if getattr(material, key)]
        idle |= dict.fromkeys(shapes, "these are spheres")
    return idle


def notes_on(cases: Iterable[tuple[Case, Collection[str]]]) -> tuple[str, ...]:
    """Each case comes with the keys that the user gave for it. A key is idle only if no case of these uses it."""
    idle, used, notes = dict[str, str](), set[str](), set[str]()
    for case, given in cases:
        reasons = {key: reason for key, reason in _idle_keys(case).items() if key in given}
        idle |= reasons
        used |= set(given) - reasons.keys()
        if case.circuit and case.circuit.decay_length and "hard" not in given and may_be_meant_hard(case.material):
            notes.add(OVERLAPPING_TUNNELLING)
    return (*notes, *(f"{key} has no effect: {reason}" for key, reason in idle.items() if key not in used))
