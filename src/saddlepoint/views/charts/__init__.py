"""Charts as data: a `Figure` for each kind, which the window and reports draw."""
