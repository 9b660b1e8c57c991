"""A result as a network: what its links are, where its nodes stand, and what each shows."""
