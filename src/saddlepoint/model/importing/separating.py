"""Several params that share one `table(…)`, as a statement each, so that each can be matched alone."""

from dataclasses import replace

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.table_call import default_of, file_name, options_of, table_call
from saddlepoint.model.editing.spans import apply_edits, replacing
from saddlepoint.model.language.document import Document, parse
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import quoted


def separate_columns(source: Source) -> Source:
    shared = parse(source.text).having("columns")
    if not shared:
        return source
    document = scope_of(source).document
    edits = []
    for line in shared:
        if params := [param for param in document.having("param") if param.span == line.span]:
            edits.append(replacing(line, "\n".join(_alone(param, document) for param in params)))
    return replace(source, text=apply_edits(source.text, edits))


def _alone(param: Statement, document: Document) -> str:
    call = table_call(param)
    assert call
    default = [f"default = {document.written(node)}" for node in filter(None, [default_of(call)])]
    over = f"[{document.written(param.over).strip('[]')}]" if param.over else ""
    arguments = ", ".join([quoted(file_name(call)), *options_of(call).written(), *default])
    return f"param {param.name}{over} = table({arguments})" + (f"   {quoted(param.label)}" if param.label else "")
