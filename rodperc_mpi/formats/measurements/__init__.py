"""A lab's measurements, from a table.

`quantities` tells what each column holds, `roles` chooses the columns to use, and `samples` reads them.
"""

from rodperc_mpi.formats.measurements.quantities import VALUES
from rodperc_mpi.formats.measurements.roles import Choices
from rodperc_mpi.formats.measurements.samples import Measurements, read_measurements

__all__ = ["VALUES", "Choices", "Measurements", "read_measurements"]
