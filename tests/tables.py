from rodperc_mpi.model.distributions import spread_of
from rodperc_mpi.study.resolve import single_settings


def single_lengths(table):
    return spread_of(single_settings({"lengths": table})["lengths"])
