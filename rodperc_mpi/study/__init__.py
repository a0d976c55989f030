"""From what a user writes to a list of checked, fully resolved cases."""
