"""Formats that people bring and that we do not read: what each is, and how to convert it."""

import re
from pathlib import Path

from rodperc_mpi.errors import InputError

_BY_OVITO = "open it in OVITO, with its topology, and export a LAMMPS dump with the particle and molecule identifiers"
_UNPACK = "unpack it, or pack it with gzip"
_NUMBER = rb"[-+]?[\d.]+(?:[eEdD][-+]?\d+)?"
# Each pattern matches from the start of the file.
_KINDS = (
    (rb"(?s).{4}CORD", "a DCD trajectory", _BY_OVITO),
    (rb"\0\0\x07[\xc9\xcb]", "a GROMACS XTC or TRR trajectory", _BY_OVITO),
    (rb"CDF[\x01\x02\x05]", "a NetCDF trajectory", _BY_OVITO),
    (rb"(?s).{8}DUMP(ATOM|CUSTOM)", "a binary LAMMPS dump", "convert it with LAMMPS's binary2txt"),
    (
        rb"LammpS RestartT",
        "a LAMMPS restart file",
        "read it in LAMMPS, and use write_dump all custom with id mol x y z",
    ),
    (rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd", "packed with bzip2, xz or zstd", _UNPACK),
    (
        rb"\x89PNG|II\*\0|MM\0\*|\xff\xd8\xff",
        "an image",
        "trace its fibres, as Fiji's Ridge Detection does, and give that table",
    ),
    (rb"# vtk |(?s:.{0,200})<VTKFile", "a VTK file", "save its points as CSV, with a column that numbers the fibres"),
    (
        rb"(?s).{0,400}office:spreadsheet",
        "a spreadsheet in XML",
        "open it in Excel or LibreOffice, and save it as .xlsx",
    ),
    (
        rb"# (Avizo|AmiraMesh)",
        "an Avizo or Amira mesh",
        "export its spatial graph as a spreadsheet, and save that as .xlsx",
    ),
    (rb"(?s).{0,200}<(hoomd|galamost)_xml", "HOOMD-blue's old XML", _BY_OVITO),
    (
        rb"(?s).*?\n\s*\d+\s+atoms\b.*?xlo\s+xhi",
        "a LAMMPS data file",
        "use write_dump all custom with id mol type x y z, or " + _BY_OVITO,
    ),
    (rb"(?s)(.*?\n)?(CRYST1 +\d|(ATOM  |HETATM)[ \d]{5} )", "a PDB file", _BY_OVITO),
    (rb".*\n *\d+ *\r?\n[ \d]{5}[A-Za-z].{9}[ \d]{5}[- \d]{4}\.\d", "a GROMACS .gro file", _BY_OVITO),
    (
        rb"\s*\d+ *\r?\n *(%s +){0,2}%s *\r?\n *(%s +){2}%s" % ((_NUMBER,) * 4),
        "a configuration in Allen and Tildesley's format: a count, the box, and rows of positions and directions",
        "with a = numpy.loadtxt(FILE, skiprows=2), call numpy.savez('rods.npz', centers=a[:, :3] + BOX / 2, "
        "axes=a[:, 3:6], box=BOX), and give --length and --core-diameter",
    ),
)


def refuse_foreign(path: Path, start: bytes) -> None:
    for pattern, name, way in _KINDS:
        if re.match(pattern, start):
            raise InputError(f"{path} is {name}, which cannot be read; {way}")
