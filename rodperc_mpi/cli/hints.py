"""What to tell a user whose flag a command does not have. A hint never leads to other physics than was meant."""

from collections.abc import Callable, Collection, Iterable

from rodperc_mpi.text import likely_words

_IN_PLACE_OF = {
    **{name: {"--length": "give --lengths"} for name in ("loading", "conductivity")},
    "run": {"--length": "give --lengths", "--store": "a run keeps its work in -o OUT.h5"},
    "analyze": {
        "--diameters": "give --diameter, or --diameter-column",
        "--lengths": "give --length, or --length-column",
    },
}


def hint_for(flag: str, command: str, commands: Iterable[str], flags_of: Callable[[str], Collection[str]]) -> str:
    """The end of the error about a `flag` that `command` lacks."""
    if hint := _IN_PLACE_OF.get(command, {}).get(flag):
        return hint
    see_help = f"see `rodperc {command} --help-all`"
    if owners := [f"`{name}`" for name in commands if flag in flags_of(name)]:
        return f"it belongs to {', '.join(owners)}; {see_help}"
    likely = likely_words(flag[2:], [known[2:] for known in flags_of(command)])
    # Its opposite is the nearest word to a flag like --no-periodic.
    likely = [f"'--{word}'" for word in likely if word.startswith("no-") == flag.startswith("--no-")]
    return f"did you mean {' or '.join(likely)}?" if likely else see_help
