"""From any program to the backend that suits it."""
