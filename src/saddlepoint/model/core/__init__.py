"""The compiled model and its result: rows, programs, functions and their calculus."""
