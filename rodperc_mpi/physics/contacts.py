"""Finding the pairs of rods within a gap of each other."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi._kernels import contacts as kernel
from rodperc_mpi.arrays import Integers, Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.excluded_volume import excluded_volume
from rodperc_mpi.physics.kernels import kernels
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.survey import Survey
from rodperc_mpi.physics.vector_path import current_width

# A block's rods, at about 200 bytes of work space each, stay in the level-2 cache.
_RODS_PER_BLOCK = 3000
_LEAF_SIZES = {16: 49, 8: 33, 4: 21}
_SLENDER = 40  # the aspect ratio, times sin² of the rods' angle, from which a test of lines goes first
_MAX_CONTACTS = 200_000_000


@dataclass(frozen=True)
class Plan:
    """How the kernel divides its work. The contacts found do not depend on it."""

    width: int
    leaf_size: int
    slender: bool
    box: list[float]
    blocks: list[int]
    extents: list[float]
    longest: float


def plan_search(survey: Survey, up_to: float) -> Plan:
    sizes = [extent + 2 * (up_to + survey.core) for extent in survey.extents]
    blocks = [1, 1, 1]
    while math.prod(blocks) * _RODS_PER_BLOCK < survey.count:
        # Blocks much thinner than the rods would only list each rod many times.
        room = [side / (n + 1) / (size or side * 1e-9) for side, n, size in zip(survey.box, blocks, sizes, strict=True)]
        if max(room) < 2:
            break
        blocks[room.index(max(room))] += 1
    width = current_width()
    slender = survey.mean_length * survey.mean_sine**2 > _SLENDER * (up_to + survey.core)
    # Where a pair is cheap to test, larger leaves pay.
    leaf_size = _LEAF_SIZES[width] * (2 if slender or survey.longest == 0 else 1)
    return Plan(width, leaf_size, slender, survey.box, blocks, survey.extents, survey.longest)


def search(rods: Rods, survey: Survey, up_to: float, capacity: int, above: float = -1.0) -> Records | None:
    """The contacts with above < gap <= up_to, or None if they overflow `capacity`."""
    _check_capacity(rods, capacity, up_to)
    return kernels.search.run(rods, plan_search(survey, up_to), above, up_to, capacity, None, -1)


def search_bridges(
    rods: Rods, survey: Survey, up_to: float, capacity: int, above: float, groups: Integers, axis: int, periodic: bool
) -> Records | None:
    """Like `search`, but sure to list only the contacts that can matter for percolation along `axis`.

    Those join two `groups` or, if that axis is `periodic`, pass through its faces.
    """
    _check_capacity(rods, capacity, up_to)
    if not periodic:
        # Padding the box puts the images along this axis out of reach, and changes no other gap.
        box = list(survey.box)
        box[axis] += float((rods.lengths * np.abs(rods.axes[:, axis])).max()) + 2 * (up_to + survey.core)
        survey = replace(survey, box=box)
    return kernels.search.run(rods, plan_search(survey, up_to), above, up_to, capacity, groups, axis)


def _check_capacity(rods: Rods, capacity: int, up_to: float) -> None:
    if capacity > max(_MAX_CONTACTS, 4 * usual_capacity(len(rods))):
        raise InputError(
            f"these rods have more than {capacity // 4:,} contacts within a gap of {up_to:g}, too many to list; "
            "use a smaller gap, check for duplicate rods, and see that lengths, box and gaps are in one unit"
        )


def usual_capacity(count: int) -> int:
    """Room for the contacts of random rods at their threshold. Unused room is never touched."""
    return 3 * count + 20_000


def all_contacts(rods: Rods, up_to: float) -> Records:
    """Every contact with gap <= up_to, in no set order: fields first, second, image and gap."""
    limit = kernel.MAX_REACH_IN_BOXES * rods.box.min() - rods.core_diameter
    if up_to > limit:
        raise InputError(f"a gap of {up_to:g} reaches across the box too often; the limit for this box is {limit:g}")
    survey = Survey.of(rods)
    # What uncorrelated rods would have: refuses a hopeless list at once, and spares a long one its retries.
    shell = [excluded_volume(survey.core + gap, survey.mean_length, survey.mean_sine) for gap in (0, up_to)]
    capacity = max(usual_capacity(len(rods)), int(0.6 * len(rods) * survey.density * (shell[1] - shell[0])))
    while (found := search(rods, survey, up_to, capacity)) is None:
        capacity *= 4
    return found


def ordered_contacts(rods: Rods, up_to: float) -> Records:
    """`all_contacts` in order of gap, with ties in an order that no vector path changes."""
    found = all_contacts(rods, up_to)
    found = found[np.argsort(found["gap"])]
    same = np.flatnonzero(found["gap"][1:] == found["gap"][:-1])
    tied = found[places := np.union1d(same, same + 1)]
    found[places] = tied[np.lexsort((*tied["image"].T, tied["second"], tied["first"], tied["gap"]))]
    return found
