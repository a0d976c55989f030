"""Write a realization as extended XYZ or GSD for OVITO, with its clusters or its currents."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from rodperc_mpi.analysis.results import case_of, load, named
from rodperc_mpi.cli.summary import add_results_argument
from rodperc_mpi.cli.views import CircuitView, View, add_view_flags
from rodperc_mpi.durable import drafted
from rodperc_mpi.formats.frames.formats import format_to_write
from rodperc_mpi.formats.frames.scene import Labels, Scene
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.paths import check_apart, check_output
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.contacts import on_pile
from rodperc_mpi.physics.network import clusters
from rodperc_mpi.physics.rods import kinds_of, segments_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ending in .xyz or .gsd")
    parser.add_argument("--case", metavar="NAME", help="(default: the first)")
    parser.add_argument("--currents", action="store_true", help="write its circuit between electrodes instead")
    add_view_flags(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _labels_of_contacts(scene: Scene) -> Labels:
    """What decides, beside their shapes, which rods are joined. `analyze` reads it back."""
    rods, labels = scene.rods, dict[str, np.ndarray]()
    if (conducts := conducting(rods)) is not None:
        labels["conducts"] = conducts[scene.owners].astype(int)
    if on := on_pile(rods):
        labels["height"] = on.heights()
    stacking = segments_of(rods).stacking
    if stacking and not stacking.on:  # wires that were cut out of a larger pile would fall otherwise
        labels["sag_length"] = np.full(len(scene.owners), stacking.sag_length or 0.0)
    return labels


def main(arguments: argparse.Namespace) -> None:
    output = arguments.output
    write = format_to_write(output).write
    assert write
    check_apart(arguments.results, output)
    check_output(output, must_be_new=not arguments.overwrite)
    results = load(arguments.results)
    result = named(results, arguments.case or next(iter(results)))
    view: View | CircuitView
    if arguments.currents:
        view = CircuitView.of(result, arguments)
        scene = Scene.of_currents(view.rods, view.currents)
    else:
        view = View.of(result, arguments)
        labels = {"cluster": clusters(view.rods, view.delta), "spanning": view.spanning.astype(int)}
        scene = Scene.of(view.rods, view.delta, labels)
    material = case_of(result).material
    if kinds := kinds_of(view.rods):
        scene = replace(scene, labels={**scene.labels, "species_number": kinds.numbers[scene.owners].astype(int)})
        Log().say("species are numbered: " + ", ".join(f"{number} {name}" for number, name in enumerate(kinds.names)))
    if not arguments.currents:
        scene = replace(scene, labels={**scene.labels, **_labels_of_contacts(scene)})
    scene = replace(scene, hard=material.is_hard, unit=material.unit)
    with drafted(output) as draft:
        write(draft, scene)
    Log().say(f"wrote {output}: {view.description}")
