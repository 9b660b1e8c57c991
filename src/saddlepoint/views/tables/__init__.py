"""A result as tables, in sections."""
