"""The conductivity of rods in a matrix that conducts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records, Shape
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import SampledConductivities
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.matrix import NO_ELECTRODES, PILOT_RODS, ResistorsInMatrix, pilot_rods
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.measurements.measurement import Cost, Realization, Statistics, per_axis
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.matrix import check_lattice_fits, composite_conductivity, lattice_bytes
from rodperc_mpi.physics.effective_medium import nan_of_rods
from rodperc_mpi.physics.rods import Rods

_STORED = "conductivity", "junction_share", "conductivity_model_error", "theory_conductivity"
_SECONDS_PER_BYTE = 3e-9


@dataclass(frozen=True)
class CompositeConductivity(Conductivity):
    PRINTED = "conductivity", "conductivity_model_error", "theory_conductivity"

    @classmethod
    def recorded(cls) -> set[str]:
        return super().recorded() | {"is_thermal"}

    def applies_to(self, setup: Setup) -> bool:
        return self.resistors.MATRIX_CONDUCTS

    def reach(self, setup: Setup, rods: Rods) -> None:
        """The near field of the rods takes a wider search of its own."""

    def stores(self, setup: Setup) -> dict[str, Shape]:
        width = 3 * len(self.other_resistors)
        others: dict[str, Shape] = {f"other_{name}": {"resistors_and_axis": width} for name in _STORED if width}
        return dict.fromkeys(_STORED, per_axis(setup)) | others

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods, key = realization.rods, setup.junction_key(realization.index)
        solved = []
        for resistors in self.all_resistors:
            assert isinstance(resistors, ResistorsInMatrix)
            junctions, matrix, scale = resistors.composite(setup, rods, key)
            composite = composite_conductivity(rods, junctions, matrix, overlap_scale=scale)
            theory = nan_of_rods(rods, matrix, scale)
            solved.append([composite.conductivity, composite.junction_share, composite.model_error, theory])
        table = dict(zip(_STORED, np.swapaxes(solved, 0, 1), strict=True))
        own = {name: values[0] for name, values in table.items()}
        return own | {f"other_{name}": values[1:].ravel() for name, values in table.items()}

    def of_each(self, setup: Setup, rows: Records) -> list[SampledConductivities]:
        stored = [[rows[name] for name in _STORED]]
        for start in range(0, 3 * len(self.other_resistors), 3):
            stored.append([rows[f"other_{name}"][:, start : start + 3] for name in _STORED])
        return [
            SampledConductivities(setup, resistors, sigma, shares, rows["wrap"], model_error, theory)
            for resistors, (sigma, shares, model_error, theory) in zip(self.all_resistors, stored, strict=True)
        ]

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return self.of_each(setup, data.rows)[0].estimates(data.mean)

    def shown(self, setup: Setup) -> list[str]:
        main = self.resistors.main_form(setup.material)
        return [*super().shown(setup), main, f"{main}_model_error", f"theory_{main}"]

    def _pilot(self, setup: Setup) -> Rods:
        return pilot_rods(setup.material, setup.sample.number_density, min(setup.sample.rods, PILOT_RODS))

    def _lattice_bytes(self, setup: Setup) -> float:
        pilot = self._pilot(setup)
        return lattice_bytes(pilot) * setup.sample.rods / len(pilot)

    def check(self, setup: Setup) -> None:
        if setup.sample.device:
            raise InputError(f"{NO_ELECTRODES}; leave out device or the matrix")
        super().check(setup)
        pilot = self._pilot(setup)
        for resistors in self.all_resistors:
            resistors.check_rods(setup, pilot)
        check_lattice_fits(self._lattice_bytes(setup))

    def cost(self, setup: Setup) -> Cost:
        needed, circuit = self._lattice_bytes(setup), super().cost(setup)
        seconds = _SECONDS_PER_BYTE * needed * len(self.all_resistors)
        return Cost(circuit.memory + needed, circuit.seconds + seconds)
