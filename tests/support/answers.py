"""Steps that the tests of the answer's views share."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QApplication

from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job


def solve(ui, model):
    (ui.open_text if "\n" in model else ui.pick_template)(model)
    result = ui.solve()
    QApplication.processEvents()  # a layout shows its new widgets one event later
    return result


def until_answered(ui):
    QApplication.processEvents()
    ui.until(lambda: not ui.workspace.questions.working)
    QApplication.processEvents()


def chart(ui, name):
    ui.chart(name)
    until_answered(ui)
    return ui.charts.figure


def marks(figure):
    return {mark.name: mark for mark in figure.marks}


def points(mark):
    return np.column_stack([mark.x, mark.y]).round(6).tolist()


def show(ui, **parts):
    ui.open_text("var x")
    ui.workspace.outcome.show(Job(ui.workspace.open_document.source), replace(Result(Status.OPTIMAL, "Done."), **parts))
