"""Sentences, colours, grids and side questions that several views share."""
