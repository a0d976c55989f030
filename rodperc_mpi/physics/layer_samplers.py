"""Drawing the rods of thin layers: wires that lie on each other, and rods between two walls."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import walls
from rodperc_mpi.arrays import Floats, Integers, Sides
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.rod_checks import check_lengths_fit
from rodperc_mpi.physics.rods import Kinds, Rods, adopt, with_kinds
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Drawn
from rodperc_mpi.physics.virial import VirialTheory


@dataclass(frozen=True, eq=False)
class Stacker(Sampler):
    """Draws wires that fall onto each other."""

    sag_length: float | None = None

    def stratified_sizes(self, count: int, source: np.random.BitGenerator) -> Drawn:
        """Strata come in order of size, and the wires must not fall in that."""
        return self.sizes.stratified(count, source).shuffled(source)

    def completed(self, rods: Rods, kinds: Kinds | None) -> Rods:
        return with_kinds(rods, kinds).stacked(self.sag_length)


@dataclass(frozen=True, eq=False)
class Confiner(Sampler):
    """Draws straight rods between walls at z = 0 and at the box's third side, `thickness`."""

    thickness: float = 0.0

    @property
    def takes_seeds(self) -> bool:
        return True

    def assembled(self, centers: Floats, axes: Floats, sizes: Drawn, seeds: Integers, box: Sides) -> Rods:
        lengths, diameters, law = sizes.lengths, np.broadcast_to(sizes.diameters, len(axes)), self.directions
        strengths = law.strengths(lengths)
        if (rod := walls.confine(centers, axes, lengths, diameters, seeds, box[2], strengths, law.scales)) >= 0:
            raise InputError(
                f"a rod of length {lengths[rod]:g} and diameter {diameters[rod]:g} finds no room in a thickness of "
                f"{box[2]:g} with these directions; align the rods less steeply, or cut their sizes off with max"
            )
        if lengths.max() > min(box[:2]):
            check_lengths_fit(lengths, axes, np.array(box))
        return adopt(centers, axes, lengths, np.array(box), sizes.diameters, self.hard, (True, True, False))

    @cached_property
    def theory(self) -> VirialTheory:
        """Only its volumes and its guess at a threshold hold between walls."""
        return replace(super().theory, thickness=self.thickness)
