from rodperc_mpi.model.distributions import spread_of
from rodperc_mpi.study.points import Dialect, points_of


def single_lengths(table):
    (point,) = points_of({}, {"lengths": table}, Dialect())
    return spread_of(point.settings["lengths"])
