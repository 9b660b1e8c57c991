"""A result for an audience: captions, plain charts and the replay."""
