"""The one vocabulary of study files, flags and Python dicts."""

from rodperc_mpi.model.keys import POSITIVE, Key, label, list_of, real, table, whole
from rodperc_mpi.model.measurements import MEASUREMENTS
from rodperc_mpi.physics.rods import MAX_RODS

MAX_REALIZATIONS = 10_000_000
# Cases are named in this order, and their names key their random streams: never reorder it.
KEYS = {
    "name": Key(label, "name of the case; it also keys the case's random streams", sweeps=False),
    "lengths": Key(
        table, "a table of measured lengths, or like bimodal:long=60,short=20,long_fraction=0.21", sweeps=False
    ),
    "rods": Key(whole(1, MAX_RODS), "number of rods"),
    "box": Key(POSITIVE, "side of the cubic box; for unequal sides, see box_shape"),
    "box_shape": Key(list_of(POSITIVE, 3), "stretches the box at equal volume, as 1,1,2", sweeps=False),
    "number_density": Key(real(0, 1e100, above=True), "rods per volume (default: 2 / (pi <L>^2), the paper's unit)"),
    "nematic_order": Key(real(-0.5, 1), "aligns penetrable rods about z: -0.5 in a plane, 0 isotropic, 1 parallel"),
    "core_diameter": Key(real(), "diameter of the hard core (default: 0, penetrable)"),
    "volume_fraction": Key(POSITIVE, "of hard cores, as a fraction, in place of number_density"),
    "replicas": Key(whole(1, 100_000), "independent chains of hard rods; one rank runs each (default: 8)"),
    "burn_in": Key(whole(0, 10**12), "sweeps before a chain samples (default: from measured relaxation)"),
    "spacing": Key(whole(1, 10**12), "sweeps between a chain's samples (default: from measured decorrelation)"),
    "realizations": Key(whole(1, MAX_REALIZATIONS), "number of configurations (default: 100)"),
    **{name: key for measurement in MEASUREMENTS for name, key in measurement.KEYS.items()},
    "save_configurations": Key(whole(0, MAX_REALIZATIONS), "store the rods of the first so many realizations"),
    "seed": Key(whole(0, 2**63 - 1), "seed of the random streams (default: 1)"),
}
DEFAULTS = {"realizations": 100, "seed": 1, "box_shape": [1.0, 1.0, 1.0], "core_diameter": 0.0, "replicas": 8}
# Penetrable cases ignore these, so that a study of both kinds can set them at its top level.
CHAIN_KEYS = ("replicas", "burn_in", "spacing")
