"""Equilibrium fluids of hard rods, by Monte Carlo."""
