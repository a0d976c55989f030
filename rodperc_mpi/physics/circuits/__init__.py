"""Rods as a network of resistors: what it is, how it is solved, and what is read from it."""
