"""Solves each template, and draws the chart that it presents as the picture on its card. Needs no display.

Run `python scripts/gallery_pictures.py [TEMPLATE…]`.
"""

import sys

from thumbnail import thumbnail

from saddlepoint.gui.gallery.pictures import PICTURES
from saddlepoint.model.authoring.templates import Template, template_named, templates
from saddlepoint.model.language.document import parse
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.presenting.choice import choose_chart
from saddlepoint.views.presenting.plain import plain_figure


def figure_of(template: Template) -> Figure:
    job = Job(template.source)
    result = solve(job)
    choice = choose_chart(result, parse(template.source.text).description("chart"))
    if choice is None or not result.has_answer:
        raise SystemExit(f"{template.name} has nothing to draw: {result.message}")
    chart, picks = choice.chart, choice.picks
    reply = [solve(question.job(job, result))] if (question := chart.question(picks)) else []
    return plain_figure(chart.name, chart.figure(*picks, *reply), result)


def main() -> None:
    wanted = [template_named(name) for name in sys.argv[1:]] or templates()
    sizes = [(PICTURES / f"{found.name}.svg").write_text(thumbnail(figure_of(found)), "utf-8") for found in wanted]
    print(f"Wrote {len(sizes)} pictures, {sum(sizes) / 1000:.0f} kB in all, to {PICTURES}")


if __name__ == "__main__":
    main()
