"""The solver process and its supervisor."""
