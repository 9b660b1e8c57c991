"""Rules that a planner says in one sentence, written as ordinary statements and recognised in them again."""
