"""Reformulations of a program, each with its reason and its way back."""
