"""Ambiguity sets, risk measures, and the normal form of a distributionally robust model."""
