"""Proofs of convexity from second derivatives, where composition rules fail."""
