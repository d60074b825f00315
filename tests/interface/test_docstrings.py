"""Every public docstring stands alone."""

import dataclasses
import inspect
import re

import pytest
from fits import EVERY, quick_fit, thresholds
from interpreters import python

import rocnreg
from rocnreg._interface.spelling import fields_of

PUBLIC = {name: getattr(rocnreg, name) for name in rocnreg.__all__}
CLASSES = {name: one for name, one in PUBLIC.items() if inspect.isclass(one)}
FUNCTIONS = {name: one for name, one in PUBLIC.items() if inspect.isfunction(one)}
METHODS = {
    method.__qualname__: method
    for kind in CLASSES.values()
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if name[0] != "_" and method.__module__.startswith("rocnreg")
}
CALLABLE = FUNCTIONS | METHODS


def described(item, heading):
    """The names that have an entry, and some text, in a section."""
    section = inspect.getdoc(item).partition(f"{heading}\n{'-' * len(heading)}\n")[2]
    section = re.split(r"\n\w+\n---", section)[0]
    heads = re.findall(r"^([\w*, ]*\w)(?: : .+)?\n    \S", section, re.MULTILINE)
    return [name.lstrip("*") for head in heads if head[0] != " " for name in head.split(", ")]


@pytest.mark.parametrize("name", CALLABLE)
def test_every_argument_is_documented(name):
    function = CALLABLE[name]
    arguments = set(inspect.signature(function).parameters) - {"self"}
    assert sorted(described(function, "Parameters")) == sorted(arguments)
    assert ">>>" in function.__doc__
    assert "Returns\n" in function.__doc__ or function.__annotations__["return"] == "None"


def test_none_sends_its_reader_elsewhere():
    pointer = re.compile(r"\bAs (in |for |for an? )?`|^ +Likewise", re.MULTILINE)
    everything = CALLABLE | CLASSES
    assert [name for name, one in everything.items() if pointer.search(one.__doc__)] == []


@pytest.mark.parametrize("name", [n for n, one in CLASSES.items() if dataclasses.is_dataclass(one)])
def test_a_class_lists_all_its_fields_and_no_others(name):
    kind = CLASSES[name]
    fields = {field.name for field in dataclasses.fields(kind)} | set(
        fields_of(object.__new__(kind))
    )
    assert sorted(described(kind, "Attributes")) == sorted(one for one in fields if one[0] != "_")


@pytest.mark.parametrize("name", EVERY)
def test_a_function_lists_the_fields_that_it_returns(name, sim):
    fit = quick_fit(name, sim)
    for result in fit, thresholds(fit, "FPF", FPF=0.2):
        returns = PUBLIC[result.call.partition("(")[0]].__doc__.partition("Returns\n")[2]
        heads = re.findall(r"^    - ((?:`\w+`,? ?)+)", returns, re.MULTILINE)
        assert sorted(re.findall(r"\w+", " ".join(heads))) == sorted(fields_of(result))


def test_the_package_imports_with_its_docstrings_stripped():
    # Only this package is compiled so, as compiling all its dependencies again takes long.
    script = """
import importlib.machinery as m
m.SourceFileLoader.get_code = lambda self, name, usual=m.SourceFileLoader.get_code: (
    compile(self.get_source(name), name, "exec", dont_inherit=True, optimize=2)
    if name.startswith("rocnreg") else usual(self, name)
)
import rocnreg
print(rocnreg.AROC_sp.__doc__, rocnreg.mcmccontrol().nsave)
"""
    assert python("-c", script).stdout == "None 8000\n"
