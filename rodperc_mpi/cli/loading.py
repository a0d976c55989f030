"""Find the filler fraction at which a material percolates, or at which it reaches a target.

Rods are connected where they overlap, or across --gap.
"""

import argparse

from rodperc_mpi.cli import answers
from rodperc_mpi.questions.loading import LoadingPlan
from rodperc_mpi.questions.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    answers.add_answer_flags(parser, LoadingPlan.DIALECT)


def prepare(arguments: argparse.Namespace) -> Plan:
    plan = LoadingPlan.of(*answers.study_of(arguments), arguments.store)
    return answers.prepared(plan, arguments)


execute = answers.execute
