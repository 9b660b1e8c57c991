"""The command with no console."""

import sys
from contextlib import suppress

import pytest

from saddlepoint.cli import console, system_dialog
from saddlepoint.cli.main import main


@pytest.fixture
def boxes_of(monkeypatch):
    def boxes_of(command):
        boxes = []
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(system_dialog, "_show", boxes.append)
            patch.setattr(sys, "stdout", None)
            patch.setattr(sys, "stderr", None)
            system_dialog.run_audibly(command)
        return boxes

    return boxes_of


@pytest.mark.parametrize(("word", "said"), [("lost.saddle", "lost.saddle"), ("--help", "saddlepoint-cli")])
def test_what_would_be_printed_is_shown_in_one_box(boxes_of, word, said):
    [box] = boxes_of(lambda: main([word]))
    assert said in box


def test_a_window_that_closes_well_shows_none(boxes_of):
    assert boxes_of(lambda: console.warn("a library's warning") or 0) == []
