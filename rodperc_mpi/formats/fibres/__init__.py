"""Fibres from tables of coordinates.

`geometry` tells which form a table has, and reads it. `columns` finds the coordinates and converts units. Each other
module knows one way in which rows make fibres: `blocks`, `links` and `angles`.
"""
