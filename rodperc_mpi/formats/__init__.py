"""Other people's files: tables, trajectories and exports."""
