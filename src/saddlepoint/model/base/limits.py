"""How large a model and its files may be. Each is refused before the memory for it is taken."""

MOST_FILE_BYTES = 200_000_000  # as stored, and once unpacked
MOST_TEXT = 10_000_000  # characters in the model language; data of that size belongs in tables
MOST_ENTRIES = 20_000_000  # of one expression
MOST_IN_ALL = 30_000_000  # entries and terms that all statements keep
LARGEST_CONSTANT = 1e19  # solvers read 1e20 as infinite
LARGEST_INTEGER = 1e15  # up to here, a float holds every integer exactly
