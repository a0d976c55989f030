"""Our own data: the results file, the progress of a run, and the lock on both."""
