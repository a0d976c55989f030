"""What can be measured on a realization. A new measurement is a file here and an entry in MEASUREMENTS."""

from rodperc_mpi.model.measurements.cluster_lengths import ClusterLengths
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.measurements.critical_counts import CriticalCounts
from rodperc_mpi.model.measurements.critical_gaps import CriticalGaps
from rodperc_mpi.model.measurements.fluid import Fluid
from rodperc_mpi.model.measurements.measurement import Measurement
from rodperc_mpi.model.measurements.removal import Removal

# Saved progress lays rows out in this order, so those that can go together keep theirs.
MEASUREMENTS: tuple[type[Measurement], ...] = (
    CriticalGaps,
    CriticalCounts,
    Fluid,
    Conductivity,
    ClusterLengths,
    Removal,
)
