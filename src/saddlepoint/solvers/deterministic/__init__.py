"""Methods for deterministic models with one decision maker."""
