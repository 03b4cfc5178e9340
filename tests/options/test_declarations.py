"""The Python functions and the help are held to the declared options."""

import inspect
import subprocess
import sys

import numpy as np
import pytest

import nmfsep
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.commands.registry import all_commands
from tests.running import run_cli

COMMANDS = pytest.mark.parametrize("command", all_commands().values(), ids=all_commands())


def function_and_keywords(command):
    function = getattr(nmfsep, command.name.replace("-", "_"))
    parameters = inspect.signature(function).parameters.values()
    return function, {each.name: each for each in parameters if each.kind == each.KEYWORD_ONLY}


@COMMANDS
def test_each_option_that_is_not_about_files_is_a_typed_keyword_with_its_default(command):
    _, keywords = function_and_keywords(command)
    declared = command.options_class.declared()
    assert keywords.keys() == {name for name, each in declared.items() if not each.files_only}
    for name, keyword in keywords.items():
        assert keyword.annotation is not keyword.empty
        allowed = [keyword.empty] if declared[name].required else [None, declared[name].default]
        assert keyword.default in allowed, name


@COMMANDS
def test_each_keyword_reaches_its_option(command, monkeypatch):
    function, keywords = function_and_keywords(command)

    def stop(**arguments):
        raise LookupError(arguments)

    monkeypatch.setattr(command.options_class, "resolve", stop)
    marks = {name: object() for name in keywords}
    with pytest.raises(LookupError) as caught:
        function(np.zeros(8000), 8000, **marks)
    assert caught.value.args[0] == marks


@COMMANDS
def test_the_help_lists_each_option(command):
    words = run_cli(command.name, "--help").stdout.replace(",", " ").split()
    options = command.options_class
    assert {flag for name in options.declared() for flag in options.flags(name)} <= set(words)


@COMMANDS
def test_the_options_can_be_imported_first_and_load_no_numpy(command):
    code = f"import sys, {command.options_class.__module__}; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_defaults_follow_the_method_and_unused_options_are_none():
    assert DrumsOptions.resolve().shared == 3
    assert DrumsOptions.resolve(method="nmpcf").shared == 30
    assert DrumsOptions.resolve(method="nmpcf", shared=np.int64(7)).as_json()["shared"] == 7
    assert DrumsOptions.resolve(method="hpss").shared is None
    assert NmfdOptions.resolve().loss == "kl"
    assert NmfdOptions.resolve(kit=True).loss is None


def test_a_value_of_zero_counts_as_given():
    with pytest.raises(nmfsep.OptionError, match="--kit does not go with --sparsity"):
        NmfdOptions.resolve(kit=True, sparsity=0)
