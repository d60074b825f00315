"""The defaults of the public functions: this package's own, or ROCnReg's.

A public function reads the setting once, at its start, so a later change cannot alter a result.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from rocnreg._data.arguments import choice
from rocnreg._interface.public import public

AUTO = "auto"  # the data decide


@dataclass(frozen=True)
class Defaults:
    """What a call does about the arguments that it leaves out."""

    ties: Literal["diagonal"] | None  # None for ROCnReg's rule, which differs between estimators
    est_cdf: str
    est_cdf_glm: str
    transform: str
    selects_models: bool  # whether a failed check may change the prior, chain or smoother
    keeps_percentiles: bool  # whether percentile intervals stay where they cover too seldom
    checks_point_masses: bool  # whether a method that needs a density refuses point masses
    areas_on_p: bool  # whether areas are by Simpson's rule on the points of `p`
    exact_cutoffs: bool  # whether optimal cut-offs are sought among all values, not on a grid
    merges_groups: bool  # whether all but `tag_h` are diseased, in a pooled fit
    shares_missing: bool  # whether a row needs the covariates of the other group's model too
    as_in_sroc: bool  # whether a distribution function's bandwidth has the constants of sROC


IN_R = Defaults(
    ties=None,
    est_cdf="normal",
    est_cdf_glm="empirical",
    transform="none",
    selects_models=False,
    keeps_percentiles=True,
    checks_point_masses=False,
    areas_on_p=True,
    exact_cutoffs=False,
    merges_groups=True,
    shares_missing=True,
    as_in_sroc=True,
)
_PACKAGE_DEFAULTS = Defaults(
    ties="diagonal",
    est_cdf=AUTO,
    est_cdf_glm=AUTO,
    transform=AUTO,
    selects_models=True,
    keeps_percentiles=False,
    checks_point_masses=True,
    areas_on_p=False,
    exact_cutoffs=True,
    merges_groups=False,
    shares_missing=False,
    as_in_sroc=False,
)
TABLES = {"rocnreg": _PACKAGE_DEFAULTS, "R": IN_R}

# The process's settings, or within `config_context` those of that thread or task alone.
_PROCESS = {"defaults": "rocnreg"}
_settings: ContextVar[dict[str, str]] = ContextVar("settings", default=_PROCESS)


def defaults() -> Defaults:
    return TABLES[_settings.get()["defaults"]]


def get_config() -> dict[str, str]:
    """Return the settings that are in force.

    Returns
    -------
    dict
        A copy, whose keys are the arguments of `set_config`.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.get_config()
    {'defaults': 'rocnreg'}
    """
    return dict(_settings.get())


@public()
def set_config(*, defaults: str | None = None) -> None:
    """Choose whose defaults fill in what a call leaves out, for the rest of the process.

    An argument that a call gives is obeyed either way, and a result keeps its choices.

    Parameters
    ----------
    defaults : {"rocnreg", "R"}, optional
        With "rocnreg", a call gives ROCnReg's number where that is right, and else the right one.
        With "R", it makes ROCnReg's choices throughout, and warns where they mislead: that serves
        a port. None leaves the setting as it is.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.set_config(defaults="R")
    >>> rocnreg.get_config()
    {'defaults': 'R'}
    >>> rocnreg.set_config(defaults="rocnreg")
    """
    if defaults is not None:
        _settings.get()["defaults"] = choice(defaults, "defaults", list(TABLES))


@contextmanager
@public()
def config_context(*, defaults: str | None = None) -> Iterator[None]:
    """Change the settings within a ``with`` block, for this thread alone.

    Parameters
    ----------
    defaults : {"rocnreg", "R"}, optional
        Whose defaults fill in what a call leaves out. None leaves the setting as it is.

    Returns
    -------
    context manager
        When it ends, the settings are as they were.

    Examples
    --------
    >>> import rocnreg
    >>> with rocnreg.config_context(defaults="R"):
    ...     rocnreg.get_config()
    {'defaults': 'R'}
    """
    token = _settings.set(get_config())
    try:
        set_config(defaults=defaults)
        yield
    finally:
        _settings.reset(token)
