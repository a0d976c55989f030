"""Configurations in the formats of other codes."""
