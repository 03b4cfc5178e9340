"""A command's options are the fields of one frozen dataclass, each declared with `option`.

The command line, its help, the checks and the `parameters` of run.json all follow from that.
"""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any, Self

from nmfsep.errors import OptionError
from nmfsep.options.kinds import Flag, Kind


@dataclass(frozen=True)
class Option:
    kind: Kind
    help: str
    default: Any  # a value, or a dictionary of values by method
    shown_default: str
    methods: Collection[str]
    needs: Collection[str]
    excludes: Collection[str]
    flags: tuple[str, ...]
    required: bool
    experimental: bool
    files_only: bool

    def default_for(self, method: str | None) -> object:
        return self.default[method] if isinstance(self.default, dict) else self.default


def option(
    kind: Kind,
    help: str,
    *,
    default: Any = None,
    shown_default: str = "",
    methods: Collection[str] = (),
    needs: Collection[str] = (),
    excludes: Collection[str] = (),
    flags: tuple[str, ...] = (),
    required: bool = False,
    experimental: bool = False,
    files_only: bool = False,
) -> Any:
    """Declare a field of an `Options` class.

    default: a value, or a dictionary of them that also says which methods use the option.
    shown_default: the default in words, where it depends on the recording.
    methods: those that use it, if not all do.
    needs: options of which one must be given with it. excludes: options that must not be.
    flags: on the command line, if not the field's name.
    experimental: `--help` lists it under its own heading.
    files_only: it shapes files alone, so the Python function has no such keyword.
    """
    if isinstance(default, dict):
        methods = tuple(default)
    declared = Option(
        kind=kind,
        help=help,
        default=False if isinstance(kind, Flag) else default,
        shown_default=shown_default,
        methods=methods,
        needs=needs,
        excludes=excludes,
        flags=flags,
        required=required,
        experimental=experimental,
        files_only=files_only,
    )
    return field(default=None, metadata={"option": declared})


def estimate() -> Any:
    """Declare a field that the pipeline fills in, and that run.json lists with the options."""
    return field(default=None)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Made by `resolve`. Then an option that does not apply is None, or False if it is a flag.

    A pipeline returns a copy with what it chose from the recording, such as the window.
    """

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    @classmethod
    def flags(cls, name: str) -> tuple[str, ...]:
        """The long one comes last."""
        return cls.declared()[name].flags or ("--" + name.replace("_", "-"),)

    @classmethod
    def resolve(cls, **arguments: Any) -> Self:
        """Check the options that were given, and fill in the others' defaults."""
        declared = cls.declared()
        given = {}
        for name, value in arguments.items():
            if value is not None:
                given[name] = declared[name].kind.check(cls.flags(name)[-1], value)
        given = {name: value for name, value in given.items() if value is not False}
        method: Any = None
        if "method" in declared:
            method = given.get("method", declared["method"].default)

        values: dict[str, Any] = {}
        for name, each in declared.items():
            reason = cls._why_unused(name, method, given)
            if name in given and reason:
                raise OptionError(reason)
            if reason and not isinstance(each.kind, Flag):
                continue
            values[name] = given[name] if name in given else each.default_for(method)
            if each.required and values[name] is None:
                raise OptionError(f"{cls.flags(name)[-1]} is missing. {each.help}")
        return cls(**values).completed(given.keys())

    def completed(self, given: Set[str]) -> Self:
        """Override this for checks and defaults that involve several options."""
        return self

    @classmethod
    def _why_unused(cls, name: str, method: str | None, given: Mapping[str, object]) -> str | None:
        """The error for giving an option that would be ignored; None if it would be used."""
        declared, flag = cls.declared(), cls.flags(name)[-1]
        methods, needs = declared[name].methods, declared[name].needs
        if methods and method not in methods:
            return (
                f"--method {method} does not use {flag}. "
                f"Leave it out, or use --method {' or '.join(methods)}."
            )
        if needs and given.keys().isdisjoint(needs):
            needed = " or ".join(cls.flags(other)[-1] for other in needs)
            return f"{flag} does nothing by itself. Add {needed}, or leave it out."
        for other in given:
            if name in declared[other].excludes:
                return f"{cls.flags(other)[-1]} does not go with {flag}. Leave one of them out."
        return None

    def files(self) -> list[Path]:
        """The files that the options name."""
        found = []
        for name, each in self.declared().items():
            if (value := getattr(self, name)) is not None:
                found += each.kind.files(value)
        return found

    def as_json(self) -> dict[str, object]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        for name, each in self.declared().items():
            if values[name] is not None:
                values[name] = each.kind.as_json(values[name])
        return values
