"""Find the conductivity of a bulk, or the sheet resistance of a film, at some loadings, and draw it."""

import argparse

from rodperc_mpi.cli import answers
from rodperc_mpi.questions.conductivity import ConductivityPlan
from rodperc_mpi.questions.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    answers.add_answer_flags(parser, ConductivityPlan.DIALECT)


def prepare(arguments: argparse.Namespace) -> Plan:
    plan = ConductivityPlan.of(*answers.study_of(arguments), arguments.store)
    return answers.prepared(plan, arguments)


execute = answers.execute
