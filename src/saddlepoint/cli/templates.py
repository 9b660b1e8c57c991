"""`saddlepoint templates`."""

from argparse import Namespace

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.model.authoring.templates import templates
from saddlepoint.views.common.columns import align


def list_templates(arguments: Namespace) -> int:
    if arguments.json:
        console.say_json([{"name": t.name, "title": t.title, "category": t.category} for t in templates()])
    else:
        rows = [(template.name, template.category, template.title) for template in templates()]
        console.say("\n".join(align([("Name", "Category", "Title"), *rows], "<<<")))
    return Exit.OK
