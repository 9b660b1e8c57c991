"""Natural units: a model is scaled once, on its way to a method, so that no tolerance depends on its own units."""
