"""Saddlepoint: a workbench for decisions under uncertainty and competition.

`solve` and `sweep` take a model and its data; `runs` and `load` read the library. The names in `__all__` are stable,
and the packages below this one are internal.
"""

from importlib import import_module

__version__ = "0.1.0"
__all__ = ["InputError", "Result", "Sweep", "Table", "load", "runs", "solve", "sweep"]

# Each is imported on first use, as the command and every solver process pass through here. `__init__.pyi` types them.
_HOMES = {
    "InputError": "model.base.diagnostics",
    "Result": "api.result",
    "Sweep": "api.sweeping",
    "Table": "api.table",
    "load": "api.saved",
    "runs": "api.saved",
    "solve": "api.solving",
    "sweep": "api.sweeping",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
