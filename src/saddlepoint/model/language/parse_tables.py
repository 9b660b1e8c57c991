"""The grammar's LALR tables, kept in the user's cache folder, as building them takes a fifth of a start.

Lark's own cache is a pickle, so the tables are kept as JSON. A cache that cannot be read or written is passed over.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import lark
import platformdirs
from lark.grammar import Rule
from lark.lexer import TerminalDef

_OPTIONS: dict[str, Any] = {"start": "statement", "parser": "lalr", "lexer": "basic"}


def cache_path(grammar: str) -> Path:
    digest = hashlib.sha256(f"{lark.__version__}\n{grammar}".encode()).hexdigest()[:16]
    return platformdirs.user_cache_path("saddlepoint", appauthor=False) / f"grammar-{digest}.json"


def load_parser(grammar: str, transformer: lark.Transformer[Any, Any]) -> lark.Lark:
    path, loader = cache_path(grammar), lark.Lark._load_from_dict
    with suppress(Exception):  # whatever is wrong with the file, the tables can be built again
        data, memo = json.loads(path.read_bytes(), object_hook=_with_number_keys)
        parser: lark.Lark = loader(data, memo, transformer=transformer)  # type: ignore[no-untyped-call]
        return parser
    parser = lark.Lark(grammar, transformer=transformer, **_OPTIONS)
    with suppress(OSError, TypeError):
        data, memo = parser.memo_serialize([TerminalDef, Rule])
        data["options"] = {name: value for name, value in data["options"].items() if name != "transformer"}
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps([data, memo]), "utf-8")
        draft.replace(path)
    return parser


def _with_number_keys(record: dict[str, Any]) -> dict[Any, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in record.items()}
