"""Leaders and players under `random` unknowns, through one certain model over all outcomes."""
