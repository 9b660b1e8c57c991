"""What everything else leans on: source text, diagnostics, limits and phrases."""
