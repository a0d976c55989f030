"""What a study comes to, through `run`, which stops before it computes anything."""

import warnings

import rodperc_mpi as rp


def planned(study=None, **keys):
    """The `parameters` of each case of a study."""
    with warnings.catch_warnings(action="ignore", category=rp.StudyWarning):
        return [case.parameters for case in rp.run(study, walltime=1e-9, **keys).values()]


def warnings_of(study):
    with warnings.catch_warnings(record=True, action="always", category=rp.StudyWarning) as caught:
        rp.run(study, walltime=1e-9)
    return [str(each.message) for each in caught]
