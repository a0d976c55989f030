from rodperc_mpi.model.distributions import spread_of
from rodperc_mpi.study.points import Dialect, study_points


def single_lengths(table):
    (point,) = study_points({}, {"lengths": table}, Dialect())
    return spread_of(point.settings["lengths"])
