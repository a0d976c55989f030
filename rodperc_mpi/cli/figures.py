"""The flags that say where figures go."""

import argparse
from pathlib import Path


def add_folder_flags(
    parser: argparse.ArgumentParser, overwriting: str = "also replace files that rodperc did not write"
) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), metavar="DIR", help="(default: figures)")
    parser.add_argument("--overwrite", action="store_true", help=overwriting)
