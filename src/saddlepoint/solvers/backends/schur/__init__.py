"""An interior-point method whose work grows with the number of variables, not of matrix entries."""
