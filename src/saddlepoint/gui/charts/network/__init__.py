"""Draws a network, on the screen and on paper."""
