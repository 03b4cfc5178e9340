"""Finds the commands: every folder here whose `command.py` lists `COMMANDS`."""

import importlib
import importlib.util
import pkgutil
from functools import cache
from typing import Any

import nmfsep.commands
from nmfsep.commands.base import Command

_ERRORS = ["InputError", "NmfsepError", "OptionError"]


@cache
def all_commands() -> dict[str, type[Command]]:
    found: dict[str, type[Command]] = {}
    for folder in pkgutil.iter_modules(nmfsep.commands.__path__):
        module = f"nmfsep.commands.{folder.name}.command"
        if folder.ispkg and importlib.util.find_spec(module):
            found |= {each.name: each for each in importlib.import_module(module).COMMANDS}
    return dict(sorted(found.items()))


def public_names() -> list[str]:
    return _ERRORS + [name.replace("-", "_") for name in all_commands()]


def load_public(name: str) -> Any:
    """An attribute of the package: a command's function is in the `api.py` of its folder."""
    if name == "__all__":
        return public_names()
    # Modules come first: `from nmfsep import limits` asks here while a command is being imported.
    if name.isidentifier() and importlib.util.find_spec(f"nmfsep.{name}"):
        return importlib.import_module(f"nmfsep.{name}")
    for command in all_commands().values():
        if name == command.name.replace("-", "_"):
            folder = command.__module__.rpartition(".")[0]
            return getattr(importlib.import_module(f"{folder}.api"), name)
    raise AttributeError(f"module 'nmfsep' has no attribute {name!r}")


def list_public() -> list[str]:
    return [*public_names(), "core", "__version__"]
