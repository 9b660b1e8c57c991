"""Stochastic and distributionally robust optimization (DRO), with chance constraints."""
