"""The flags that say where figures go."""

import argparse
from pathlib import Path


def add_pdf_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pdf", action="store_true", help="write each figure as PDF too")


def add_folder_flags(parser: argparse.ArgumentParser, also: str = "") -> None:
    where = "the folder for figures (default: figures)"
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), metavar="DIR", help=where)
    add_pdf_flag(parser)
    parser.add_argument("--overwrite", action="store_true", help=f"replace files that rodperc did not write{also}")
