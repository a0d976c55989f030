"""Compiled from cython_src/. They trust their input: physics/ checks it."""
