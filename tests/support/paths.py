"""Folders of the checkout that tests read."""

from pathlib import Path

TESTS = Path(__file__).parents[1]
ROOT, CASES = TESTS.parent, TESTS / "cases"
DOCS = ROOT / "docs"
