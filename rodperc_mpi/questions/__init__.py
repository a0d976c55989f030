"""Choosing the cases that answer a question: a threshold, a conductivity, a target or a fit."""
