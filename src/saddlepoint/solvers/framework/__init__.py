"""What every method is built on: its record, its run, the shared loops, and the way to a result."""
