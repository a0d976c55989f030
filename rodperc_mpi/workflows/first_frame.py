"""Reading a trajectory's first frame with care: settling what the file leaves open, and saying what was taken."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.checks import account_of, idle_flags, inside_given_box
from rodperc_mpi.formats.frames.frame import Reading, ReadingOptions, Trajectory
from rodperc_mpi.formats.frames.table_file import Table
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.physics.hard.chain import can_be_hard, deep_overlaps
from rodperc_mpi.physics.rods import scaled
from rodperc_mpi.units import convert

_EVIDENCE = 4  # overlaps under one reading, with none under the other, that are hardly chance


def reading_of(trajectory: Trajectory, index: int, options: ReadingOptions, wary: bool = False) -> Reading:
    """The rods of a frame, in the user's unit if one was given, and else in any that the file states."""
    try:
        frame = trajectory.read(index)
        own = frame.unit or options.unit
        found = inside_given_box(frame.reading(options.in_unit(own), wary), options)
    except (ValueError, TypeError, IndexError) as error:  # a file's content can be anything
        raise InputError(f"{trajectory.path}, frame {index}: {error}") from None
    if found.rods and own and options.unit and own != options.unit:
        found.rods = scaled(found.rods, convert(1, own, options.unit))
    if found.rods and options.hard and not can_be_hard(found.rods):
        raise InputError("--hard is for straight rods with diameters, in a bulk; leave it out")
    return replace(found, unit=options.unit or own, hard=found.hard if options.hard is None else options.hard)


def _overlaps(found: Reading) -> int:
    """Counts the deep overlaps, which speak against a reading unless the rods are known to be penetrable."""
    return deep_overlaps(found.rods) if found.rods and found.hard is not False else 0


def first_frame(
    trajectory: Trajectory, indices: range, options: ReadingOptions, progress: Progress
) -> tuple[int, Reading, ReadingOptions]:
    """The number and the reading of the first frame that has rods, and the options to read all frames with."""
    given = options
    readings = ((index, reading_of(trajectory, index, options, wary=True)) for index in indices)
    index, found = next(((index, each) for index, each in readings if each.rods), (0, None))
    if found is None:
        raise InputError(f"{trajectory.path} has no frame with particles; is it the right file?")
    overlaps = 0 if isinstance(trajectory, Table) else _overlaps(found)
    for doubt in found.doubts if overlaps >= _EVIDENCE else ():
        with suppress(InputError):
            other = reading_of(trajectory, index, changed := replace(options, **doubt.changes), True)
            if not _overlaps(other):
                progress.warn(
                    f"reading it as {doubt.flags} would, since {doubt.other}: no cores then overlap, "
                    f"whereas {overlaps:,} pairs do with {doubt.taken}"
                )
                found, options, overlaps = other, changed, 0
                break
    for line in (*found.said, account_of(found)):
        progress.say(line)
    for note in (*trajectory.notes, *found.notes, *idle_flags(found, given)):
        progress.warn(note)
    for doubt in found.doubts:
        progress.warn(f"taking {doubt.taken}; if {doubt.other}, add {doubt.flags}")
    if overlaps:
        progress.warn(
            f"{overlaps:,} pairs of cores overlap in frame {index}; if these rods are hard, their shape is misread, "
            "and if they may overlap, add --no-hard"
        )
    rods = found.rods
    assert rods
    if len(rods) > 50 and (np.ptp(rods.centers, axis=0) < rods.box / 3).all():
        progress.warn(f"the rods of frame {index} fill a small corner of the box; are positions and box in one unit?")
    return index, found, options
