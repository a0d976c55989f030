"""The constants of percolation that depend on the number of endless axes alone."""

from dataclasses import dataclass

from rodperc_mpi.model.case import Case


@dataclass(frozen=True)
class Universal:
    probabilities: dict[str, float]
    uncertainty: float
    inverse_nu: float
    correction: float  # the probabilities are reached as side^-correction
    steep: float  # the power of the side in the next term of a threshold


UNIVERSAL = {
    # Exact: Mertens and Moore, arXiv:1209.4936.
    2: Universal({"wrap-axis": 0.521058289, "wrap-any": 0.690473725, "wrap-all": 0.351642854}, 0.0, 3 / 4, 2.0, 3.75),
    # Attributed to Wang et al., arXiv:1302.0421, but not confirmed from its text: see docs/validation.md#real-fillers.
    3: Universal({"wrap-axis": 0.25780, "wrap-any": 0.45998, "wrap-all": 0.08044}, 1e-4, 1.141, 1.2, 3.141),
}


def universal_for(case: Case) -> Universal:
    """The constants of its endless axes: seen from afar, a coating is a film."""
    return UNIVERSAL[len(case.material.domain.endless_axes)]
