"""The models that ship with the application. A template is a model file and has no code."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.source import Source
from saddlepoint.model.language.tokens import tokens
from saddlepoint.resources import TEMPLATES

# Topics in the order in which a newcomer should meet them; others follow by name.
_FIRST_TOPICS = ("Planning", "Uncertainty", "Competition", "Markets", "Leaders and followers")


@dataclass(frozen=True)
class Template:
    name: str
    title: str
    category: str
    about: str
    remark: str
    source: Source
    keywords: tuple[str, ...] = ()


def templates() -> list[Template]:
    found = [_template(path) for path in sorted(TEMPLATES.glob("*.saddle"))]
    rank = {topic: place for place, topic in enumerate(_FIRST_TOPICS)}
    return sorted(found, key=lambda template: (rank.get(template.category, len(rank)), template.category))


def template_named(name: str) -> Template:
    return _template(TEMPLATES / f"{name}.saddle")


@cache
def _template(path: Path) -> Template:
    """Reads the heading from tokens alone, so that the gallery opens without the parser."""
    source = Source(Source.from_path(path).text, path.name)
    heading: dict[str, list[str]] = {"title": [], "category": [], "about": [], "remark": [], "keywords": []}
    for word, text in pairwise(tokens(source.text)):
        if word.span.column == 1 and word.text in heading and text.kind == "string":
            heading[word.text].append(text.text)
    keywords = tuple(word.strip() for line in heading.pop("keywords") for word in line.split(",") if word.strip())
    title, category, about, remark = (" ".join(lines) for lines in heading.values())
    return Template(path.stem, title, category, about, remark, source, keywords)


def open_model(name_or_path: str) -> Source:
    """The file of that name if there is one, else the template."""
    path = Path(name_or_path)
    names = {found.stem: found for found in TEMPLATES.glob("*.saddle")}
    if name_or_path in names and not path.is_file():
        return _template(names[name_or_path]).source
    if name_or_path.replace("-", "_").isidentifier() and len(name_or_path) < 100 and not path.exists():
        mend = suggestion(name_or_path, names, "`saddlepoint templates` lists the templates.")
        raise fault(f"there is no file or template `{name_or_path}`; {mend}")
    return Source.from_path(path)
