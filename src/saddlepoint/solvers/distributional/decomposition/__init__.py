"""The L-shaped method: a master over the first stage, and one small program for each scenario."""
