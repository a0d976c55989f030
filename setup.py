"""Builds the Cython kernels. RODPERC_CHECKED=1 builds them with bounds checks on."""

import os
import shutil
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("RODPERC_CHECKED") == "1"
SOURCES = Path("cython_src")

# Cython looks for the declarations of a module under that module's package, so they are copied there.
DECLARATIONS = Path("build", "declarations")
(staged := DECLARATIONS / "rodperc_mpi" / "_kernels").mkdir(parents=True, exist_ok=True)
for declared in SOURCES.glob("*.pxd"):
    if declared.with_suffix(".pyx").exists():
        shutil.copy2(declared, staged)

extensions = [
    Extension(
        f"rodperc_mpi._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[str(SOURCES), numpy.get_include()],
        depends=[header.as_posix() for header in sorted(SOURCES.glob("*.h"))],
        # No fused multiply-add and no fast math, even from a site's CFLAGS: results are exact to the bit.
        extra_compile_args=[
            "-O1" if CHECKED or os.environ.get("RODPERC_QUICK_BUILD") == "1" else "-O3",
            "-g0",
            "-fno-fast-math",
            "-ffp-contract=off",
            "-fno-math-errno",
            "-fno-trapping-math",
        ],
    )
    for source in sorted(SOURCES.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        include_path=[str(SOURCES), str(DECLARATIONS)],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": False,
        },
    ),
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
)
