"""Puts the user's own workbook into a model, and keeps it fresh."""
