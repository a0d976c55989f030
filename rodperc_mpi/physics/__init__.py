"""Rods, their lengths and their thresholds: arrays in, arrays out, no files and no MPI."""
