"""The types and tests that methods, backends and the check have in common."""
