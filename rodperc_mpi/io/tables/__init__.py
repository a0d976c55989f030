"""Measured lengths, from tables as people really save them."""
