"""Families that `ambiguity` lines and regimes state: the event-wise sets of Chen, Sim and Xiong."""
