"""Worst cases beyond one decision maker with a fixed set: sets that depend on decisions, leaders and players."""
