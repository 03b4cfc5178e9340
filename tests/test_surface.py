"""What programs rely on. Each release adds a tests/samples/surface*.json, and none is changed.

`python -m tests.test_surface` prints the present surface.
"""

import dataclasses
import inspect
import json
import typing

import click
import pytest

import nmfsep
from nmfsep.cli.main import nmfsep as group
from nmfsep.commands.array.layout.presets import PRESETS
from nmfsep.commands.array.result import Talker, TrackPoint
from nmfsep.records.events import Note, Onset
from nmfsep.records.signals import Series
from nmfsep.records.templates import Templates
from tests.running import SAMPLES


def _fields(kind):
    return " ".join(getattr(kind, "_fields", None) or (f.name for f in dataclasses.fields(kind)))


def surface():
    found = {"presets": " ".join(PRESETS), "nmfsep": " ".join(nmfsep.__all__)}
    for name in group.commands:
        words = []
        for option in group.get_command(None, name).params:
            choices = option.type.choices if isinstance(option.type, click.Choice) else ()
            words += [*option.opts, *(f"{option.opts[-1]}={choice}" for choice in choices)]
        found[f"nmfsep {name}"] = " ".join(words)
    for module in (nmfsep, nmfsep.core):
        for function in filter(inspect.isfunction, (getattr(module, n) for n in module.__all__)):
            parameters = inspect.signature(function).parameters.values()
            found[f"{module.__name__}.{function.__name__}"] = " ".join(
                p.name if p.kind == p.KEYWORD_ONLY else f"{place}:{p.name}"
                for place, p in enumerate(parameters)
            )
            result = typing.get_type_hints(function)["return"]
            found[f"{module.__name__}.{function.__name__} returns"] = _fields(result)
    for kind in (Note, Onset, Talker, TrackPoint, Series, Templates):
        found[kind.__name__] = " ".join(f"{n}:{f}" for n, f in enumerate(_fields(kind).split()))
    return found


@pytest.mark.parametrize("release", sorted(SAMPLES.glob("surface*.json")), ids=lambda p: p.stem)
def test_nothing_that_was_public_has_gone(release):
    present = surface()
    for name, words in json.loads(release.read_text()).items():
        assert set(words.split()) <= set(present[name].split()), name


if __name__ == "__main__":
    print(json.dumps(surface(), indent=2))
