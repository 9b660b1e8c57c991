"""A job, and a result as words, as JSON and as stored bytes."""
