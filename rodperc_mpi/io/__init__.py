"""Files: results, saved progress, and what users bring."""
