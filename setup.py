"""Builds the Cython kernels. RODPERC_CHECKED=1 builds them with bounds checks on."""

import os
import shutil
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("RODPERC_CHECKED") == "1"
SOURCES = Path("cython_src")
# The kernels whose loops gain from -O3. The others build faster without it.
VECTORIZED = {
    "binning",
    "bottlenecks",
    "cluster_pairs",
    "contacts",
    "gradients",
    "lattice",
    "measuring",
    "moves",
    "splitting",
}

# Cython looks for the declarations of a module under that module's package, so they are copied there.
DECLARATIONS = Path("build", "declarations")
(staged := DECLARATIONS / "rodperc_mpi" / "_kernels").mkdir(parents=True, exist_ok=True)
for declared in SOURCES.glob("*.pxd"):
    if declared.with_suffix(".pyx").exists():
        shutil.copy2(declared, staged)


def extension(name: str, sources: list[str]) -> Extension:
    level = "-O1" if CHECKED or os.environ.get("RODPERC_QUICK_BUILD") == "1" else "-O3" if name in VECTORIZED else "-O2"
    return Extension(
        f"rodperc_mpi._kernels.{name}",
        sources,
        include_dirs=[str(SOURCES), numpy.get_include()],
        depends=[header.as_posix() for header in sorted(SOURCES.glob("*.h"))],
        # No fused multiply-add and no fast math, even from a site's CFLAGS: results are exact to the bit.
        extra_compile_args=[
            level,
            "-g0",
            "-fno-fast-math",
            "-ffp-contract=off",
            "-fno-math-errno",
            "-fno-trapping-math",
        ],
    )


# Cython's code for typed memory views is most of each kernel. As a module of its own, it is compiled only once.
extensions = [extension(source.stem, [source.as_posix()]) for source in sorted(SOURCES.glob("*.pyx"))]
extensions.append(extension("_shared", []))

setup(
    ext_modules=cythonize(
        extensions,
        include_path=[str(SOURCES), str(DECLARATIONS)],
        build_dir="build/checked" if CHECKED else "build/cython",
        shared_utility_qualified_name="rodperc_mpi._kernels._shared",
        compiler_directives={
            "binding": False,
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
