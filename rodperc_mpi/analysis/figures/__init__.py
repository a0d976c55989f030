"""Figures: each is first a Chart of numbers, which `render` draws and writes as CSV."""
