"""The observables that tests/data/version-3-observed.h5 was written with."""

OBSERVE = {"count": len, "first/axis": lambda rods: rods.axes[:2, :2]}
