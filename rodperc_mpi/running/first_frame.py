"""Reading a trajectory's first frame with care: settling what the file leaves open, and saying what was taken."""

import math
from dataclasses import replace

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.checks import account_of, idle_flags, inside_given_box
from rodperc_mpi.formats.frames.frame import Doubt, Reading, ReadingOptions, Trajectory
from rodperc_mpi.formats.frames.npz import Npz
from rodperc_mpi.formats.frames.xyz import ExtendedXyz
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.physics.hard.chain import can_be_hard, deep_overlaps
from rodperc_mpi.physics.rods import Rods, are_fibres, scaled
from rodperc_mpi.units import convert

_EVIDENCE = 4  # overlaps under one reading, with none under the other, that are hardly chance


def read_frame(trajectory: Trajectory, index: int, options: ReadingOptions, wary: bool = False) -> Reading:
    """The rods of a frame, in the user's unit if one was given, and else in any that the file states."""
    try:
        frame = trajectory.read(index)
        own = frame.unit or options.unit
        found = inside_given_box(frame.reading(options.in_unit(own), wary), options)
    except (ValueError, TypeError, IndexError) as error:  # a file's content can be anything
        raise InputError(f"{trajectory.path}, frame {index}: {error}") from None
    if found.rods and own and options.unit and own != options.unit:
        found.rods = scaled(found.rods, convert(1, own, options.unit))
    unit = options.unit or own
    if found.rods and options.stacked:
        found.rods = _stacked(found.rods, options.in_unit(unit).sag_length)
    return replace(found, unit=unit, hard=found.hard if options.hard is None else options.hard)


def _stacked(rods: Rods, sag_length: float | None) -> Rods:
    if rods.dimensions != 2:
        raise InputError("--stacked is for wires in a plane; --dimensions 2 projects a table's fibres onto one")
    if are_fibres(rods) and not sag_length:
        raise InputError("fibres that bend cannot be stacked as rigid ones; add --sag-length")
    return rods.stacked(sag_length)


def _overlaps(found: Reading) -> int:
    """Counts the deep overlaps, which speak against a reading unless the rods are known to be penetrable."""
    return deep_overlaps(found.rods) if found.rods and found.hard is not False else 0


def _settled(doubt: Doubt, trajectory: Trajectory, index: int, options: ReadingOptions, overlaps: int) -> bool:
    """Whether the other reading is the right one. Overlaps decide, or else a convention; with neither, it refuses."""
    if doubt.is_convention and overlaps < _EVIDENCE:
        return False
    try:
        others: float = _overlaps(read_frame(trajectory, index, replace(options, **doubt.changes)))
    except InputError:
        others = math.inf
    if overlaps >= _EVIDENCE and not others:
        return True
    if doubt.is_convention or (others >= _EVIDENCE and not overlaps):
        return False
    raise InputError(
        f"{trajectory.path} can be read in two ways; to take {doubt.taken}, add {doubt.taken_flags}, "
        f"and for {doubt.other}, add {doubt.other_flags}"
    )


def _is_hard(found: Reading, options: ReadingOptions, overlaps: int) -> bool:
    """Whether rods are hard of which neither the file nor --hard tells. A flag for the diameter tells it too."""
    assert found.rods
    return can_be_hard(found.rods) and (not overlaps if options.diameter is None else options.is_core)


def _check_fills_box(trajectory: Trajectory, found: Reading, options: ReadingOptions) -> None:
    """A simulation writes its box and its positions in one unit, but a flag or a script may not."""
    rods = found.rods
    assert rods
    is_by_hand = options.box or isinstance(trajectory, Npz | ExtendedXyz)
    if is_by_hand and not options.origin and len(rods) > 50 and (np.ptp(rods.centers, axis=0) < rods.box / 3).all():
        raise InputError(
            f"the rods of {trajectory.path} fill a small corner of the box; give a --box in the unit of their "
            "positions, or if the box is right, state its low corner with --origin"
        )


def first_frame(
    trajectory: Trajectory, indices: range, options: ReadingOptions, progress: Progress
) -> tuple[int, Reading, ReadingOptions]:
    """The number and the reading of the first frame that has rods, and the options to read all frames with."""
    given = options
    readings = ((index, read_frame(trajectory, index, options, wary=True)) for index in indices)
    index, found = next(((index, each) for index, each in readings if each.rods), (0, None))
    if found is None:
        raise InputError(f"{trajectory.path} has no frame with particles; is it the right file?")
    if found.rods and options.hard and not can_be_hard(found.rods):
        raise InputError("--hard is for straight rods with diameters, in a bulk; leave it out")
    _check_fills_box(trajectory, found, options)
    overlaps = _overlaps(found)
    for doubt in found.doubts:
        if _settled(doubt, trajectory, index, options, overlaps):
            progress.say(
                f"taking {doubt.other}, since no cores then overlap, and {overlaps:,} pairs do with {doubt.taken}"
            )
            options = replace(options, **doubt.changes)
            found, overlaps = read_frame(trajectory, index, options, wary=True), 0
            break
        progress.say(f"taking {doubt.taken}")
    if options.hard is None and (found.hard is None or options.diameter is not None):
        found.hard = _is_hard(found, options, overlaps)
        options = replace(options, hard=found.hard)
    for line in (*found.said, account_of(found)):
        progress.say(line)
    for note in (*trajectory.notes, *found.notes, *idle_flags(found, given)):
        progress.warn(note)
    if overlaps and found.hard:
        progress.warn(
            f"{overlaps:,} pairs of hard cores overlap in frame {index}; check their length and body axis, "
            "or add --no-hard if they may overlap"
        )
    elif overlaps:
        progress.say(f"{overlaps:,} pairs of rods overlap in frame {index}, and they are taken as penetrable")
    return index, found, options
