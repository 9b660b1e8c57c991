"""The one list of an answer's sections."""

from dataclasses import replace

from support.sample_results import full_result

from saddlepoint.model.core.result import Efficiency, Status
from saddlepoint.views.tables.topics import TOPICS, answer_sections


def test_a_caveat_follows_the_first_table_of_values():
    result = replace(full_result(), efficiency=Efficiency("found", 0.0))
    titles = [section.title for section in answer_sections(result)]
    assert titles[:6] == ["Decisions", "Pareto test", "Decisions made later", "Payoffs", "Worst case", "Shadow prices"]
    without_first_stage = answer_sections(replace(result, values=result.values[1:]))
    assert [section.title for section in without_first_stage[:2]] == ["Decisions made later", "Pareto test"]


def test_a_bound_has_no_tables():
    assert not answer_sections(replace(full_result(), status=Status.BOUND))


def test_each_printed_topic_has_a_rank_of_its_own():
    ranks = [topic.rank for topic in TOPICS if topic.lines]
    assert len(set(ranks)) == len(ranks) and all(ranks)
