"""Several decision makers: levels, best responses, matrix games and variational inequalities."""
