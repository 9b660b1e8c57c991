"""One function for each kind of chart, from a result to its figure."""
