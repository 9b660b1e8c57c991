"""The only modules that talk to a solver. `table.py` lists the backends."""
