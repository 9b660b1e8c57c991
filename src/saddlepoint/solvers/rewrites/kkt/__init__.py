"""Karush-Kuhn-Tucker conditions: of one decision maker, of a whole level, and as a MILP."""
