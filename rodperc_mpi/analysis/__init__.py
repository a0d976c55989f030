"""Statistics and figures. Reads results and never simulates."""
