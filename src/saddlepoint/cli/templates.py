"""`saddlepoint templates`."""

from argparse import Namespace

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.model.authoring.template_search import search
from saddlepoint.model.authoring.templates import templates
from saddlepoint.views.common.columns import align


def list_templates(arguments: Namespace) -> int:
    found = search(templates(), " ".join(arguments.search or ()))
    if arguments.json:
        console.say_json([{"name": t.name, "title": t.title, "category": t.category} for t in found.templates])
    elif found.templates:
        rows = [(template.name, template.category, template.title) for template in found.templates]
        caveat = [] if found.is_complete else ["No template matches every word. These come nearest."]
        console.say("\n".join([*caveat, *align([("Name", "Category", "Title"), *rows], "<<<")]))
    else:
        console.say("No template matches. Try other words; `saddlepoint templates` lists them all.")
    return Exit.OK
