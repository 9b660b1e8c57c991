"""Messages in other words, for new results and for those that earlier releases stored."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from support import paths

from saddlepoint.model.core.result import Finding, Goal, Result, Status
from saddlepoint.model.runs.rewording import reword, upgrade
from saddlepoint.model.runs.wording import Terms, with_message
from saddlepoint.storage.library import Library

CLASH = Result(Status.INFEASIBLE, "", findings=(Finding("conflict", "c"),))
COST = Result(Status.FEASIBLE, "", goal=Goal("cost", "", "minimize", "worst"), objective=2.0)


def as_stored_earlier(result):
    return replace(result, note=None, no_equilibrium=False)


@pytest.mark.parametrize("stored", [lambda same: same, as_stored_earlier], ids=["new", "earlier"])
def test_the_note_survives_other_words(stored):
    clash = stored(with_message(CLASH, "it is too dear"))
    assert clash.message == "No plan meets all the rules: it is too dear. `c` cannot hold."
    assert reword(clash, with_findings=False) == "No plan meets all the rules: it is too dear."
    cost = stored(with_message(COST, "time ran short"))
    wanted = "Cost is at most 2 always. It is not proved best. Time ran short."
    assert reword(cost, Terms(in_every_scenario="always")) == wanted


def test_an_earlier_game_without_an_equilibrium_gets_its_reason():
    stored = Result(Status.INFEASIBLE, "There is no equilibrium, as one of the players gains by moving.")
    assert upgrade(stored).no_equilibrium and reword(stored) == stored.message


def test_a_message_of_other_origin_stands():
    failure = Result(Status.ERROR, "The solver crashed; solve again.")
    assert reword(failure) == failure.message
    assert reword(replace(with_message(COST), message="Edited.")) == "Edited."


def test_a_stored_sample_says_what_it_said(library_file):
    with closing(sqlite3.connect(library_file)) as connection:
        connection.executescript((paths.TESTS / "storage/samples/format_1.sql").read_text("utf-8"))
    with closing(Library(library_file)) as library:
        depots = library.load(1).result
    assert depots.note is None and reword(depots) == depots.message
    assert reword(depots).endswith("Total cost is at most 32,336, whatever happens.")


def test_a_message_in_an_earlier_wording_still_gets_other_terms():
    stored = replace(COST, objective=2.71828, message="It costs 2.71828 at the nominal values.")
    assert reword(stored, Terms(at_nominal="as planned", objective_digits=3)) == "It costs 2.72 as planned."
