"""The list of public names, and what importing them loads."""

import inspect
import typing

import pytest
from interpreters import loaded_by_import

import rocnreg

PUBLIC = {name: getattr(rocnreg, name) for name in rocnreg.__all__}
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]


def test_heavy_libraries_load_on_first_use():
    assert not {"matplotlib", "arviz_stats", "formulaic", "loky", "pooch"} & loaded_by_import()


def test_only_the_listed_names_are_public():
    assert {name for name in vars(rocnreg) if name[0] != "_"} == set(rocnreg.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_returned_class_can_be_imported(name):
    returned = typing.get_type_hints(PUBLIC[name])["return"]
    assert not returned.__module__.startswith("rocnreg") or PUBLIC[returned.__name__] is returned
