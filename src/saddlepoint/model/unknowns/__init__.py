"""The uncertainty set: its structure, and the worst case of a row over it."""
