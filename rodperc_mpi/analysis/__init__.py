"""Statistics and figures of results. It adds no realizations, though it may draw the rods of a finished one again."""
