"""Scaling to natural units, done once before a method, so that no tolerance depends on units."""
