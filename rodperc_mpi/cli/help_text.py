"""What `--help` shows of each command, and what to tell a user whose flag a command does not have."""

import argparse
from collections.abc import Callable, Collection, Iterable

from rodperc_mpi.text import likely_words

_TUBES = "--lengths lognormal:median=1.5um,sigma=0.5 --diameter 10nm"
_FILM = "--lengths 20um --diameter 40nm --dimensions 2"
_RODS = "rodperc run --lengths 10,20 --realizations 20 -o example.h5"
_FIT = f"rodperc fit example.csv {_FILM} --resistivity 2.3e-8"
# They run in an empty folder, the second after the first.
_EXAMPLES = {
    "run": (_RODS, f"rodperc run {_TUBES} --find density --dry-run"),
    "merge": (
        "for k in 1 2; do rodperc run --lengths 10 --part $k/2; done && rodperc merge rodperc-*-of-2.h5 -o all.h5",
        "rodperc merge rodperc-*-of-2.h5 -o all.h5 --overwrite --csv",
    ),
    "summary": (f"{_RODS} && rodperc summary example.h5", "rodperc summary example.h5 --criterion span --csv"),
    "plot": (f"{_RODS} && rodperc plot example.h5", "rodperc plot example.h5 --cluster --pdf"),
    "extrapolate": (
        "rodperc run --lengths 3 --rods 1000,3000,9000 -o sizes.h5 && rodperc extrapolate sizes.h5",
        "rodperc extrapolate sizes.h5 --criterion span --json",
    ),
    "paper": ("rodperc paper --quick", "rodperc paper --quick --pdf --csv"),
    "loading": (f"rodperc loading {_TUBES}", "rodperc loading --lengths 10um,20um,40um --diameter 100nm"),
    "conductivity": (
        f"rodperc conductivity {_FILM} --resistivity 2.3e-8 --junction-resistance 20 --volume-fraction 3%,5%",
        f"rodperc conductivity {_TUBES} --resistivity 1e-6 --junction-resistance 1e6 --volume-fraction 2%",
    ),
    "fit": (
        rf"printf 'T (%%),Rs (ohm/sq)\n98,95\n97,48\n95,22\n' > example.csv && {_FIT} --refractive-index silver",
        f"{_FIT} --refractive-index silver --junction-resistance 20 --free none",
    ),
    "analyze": (
        f"{_RODS} && rodperc export example.h5 -o rods.xyz && rodperc analyze rods.xyz",
        "rodperc analyze rods.xyz --clusters-at 1 --json",
    ),
    "export": (
        f"{_RODS} && rodperc export example.h5 -o rods.gsd",
        "rodperc export example.h5 --realization 3 -o 3.xyz",
    ),
    "doctor": ("rodperc doctor", "rodperc doctor --ranks 2"),
}
_MATERIAL = "lengths diameter dimensions tip_to_tip gap hard output style"
_CIRCUIT = "junction_resistance resistivity decay_length"
_MATRIX = "matrix_conductivity filler_conductivity"
# The commands that have too many flags to show, with the destinations of those that they do show.
_MAIN_FLAGS = {
    "run": f"{_MATERIAL} volume_fraction find rods realizations precision ranks walltime overwrite dry_run",
    "loading": f"{_MATERIAL} filler_density matrix_density target_sheet_resistance target_conductivity precision pdf",
    "conductivity": f"{_MATERIAL} {_CIRCUIT} {_MATRIX} volume_fraction weight_percent precision pdf",
    "fit": f"{_MATERIAL} {_CIRCUIT} free refractive_index filler_density matrix_density pdf",
    "analyze": f"{_CIRCUIT} output style frame gap length diameter hard box periodic unit scale clusters_at",
    "plot": "output pdf csv overwrite case criterion cluster map realization axis junction_resistance",
}
_IN_PLACE_OF = {
    **{name: {"--length": "give --lengths"} for name in ("loading", "conductivity")},
    "run": {"--length": "give --lengths", "--store": "a run keeps its work in -o OUT.h5"},
    "analyze": {
        "--diameters": "give --diameter, or --diameter-column",
        "--lengths": "give --length, or --length-column",
    },
}


def help_of(parser: argparse.ArgumentParser, name: str, is_whole: bool) -> str:
    """Two examples, and the flags that most users need; or all flags, if it `is_whole`."""
    actions = parser._actions  # noqa: SLF001
    main = [] if is_whole else _MAIN_FLAGS.get(name, "").split()
    inputs = [action for action in actions if not action.option_strings]
    flags = [action for action in actions if action.option_strings and (action.dest in main or not main)]
    formatter = argparse.HelpFormatter(parser.prog, max_help_position=30)
    formatter.add_usage(None, [*inputs, argparse.Action([], "[options]")], [])
    formatter.add_text(parser.description)
    for group in parser._action_groups if is_whole else ():  # noqa: SLF001
        _add_section(formatter, group.title, group.description, group._group_actions)  # noqa: SLF001
    if not is_whole:
        _add_section(formatter, "main options" if main else "options", None, [*inputs, *flags])
    if main:
        sweep = "A list such as 10,20,40 is a sweep. " if "lengths" in main else ""
        formatter.add_text(f"{sweep}`{parser.prog} --help-all` lists all options.")
    first, second = _EXAMPLES[name]
    return f"examples:\n  {first}\n  {second}\n\n{formatter.format_help()}"


def _add_section(
    formatter: argparse.HelpFormatter, title: str | None, text: str | None, actions: list[argparse.Action]
) -> None:
    formatter.start_section(title)
    formatter.add_text(text)
    formatter.add_arguments(actions)
    formatter.end_section()


def hint_for(flag: str, command: str, commands: Iterable[str], flags_of: Callable[[str], Collection[str]]) -> str:
    """The end of the error about a `flag` that `command` lacks. It never leads to other physics than was meant."""
    if hint := _IN_PLACE_OF.get(command, {}).get(flag):
        return hint
    see_help = f"see `rodperc {command} --help-all`"
    if owners := [f"`{name}`" for name in commands if flag in flags_of(name)]:
        return f"it belongs to {', '.join(owners)}; {see_help}"
    likely = likely_words(flag[2:], [known[2:] for known in flags_of(command)])
    # Its opposite is the nearest word to a flag like --no-periodic.
    likely = [f"'--{word}'" for word in likely if word.startswith("no-") == flag.startswith("--no-")]
    return f"did you mean {' or '.join(likely)}?" if likely else see_help
