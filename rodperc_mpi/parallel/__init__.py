"""Spreading work over ranks. The only package that imports mpi4py, and it knows no physics."""
