"""The result of `covariate_test`."""

from __future__ import annotations

import math

import pandas as pd

from rocnreg._data import arguments
from rocnreg._data.dataset import Dataset
from rocnreg._inference.covariate_test import WALD, CovariateTests
from rocnreg._interface.parameters import SUMMARY
from rocnreg._interface.public import public
from rocnreg._results import tables
from rocnreg._results.record import Record
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block, Report, Table, p_value

_OF_TERMS = "Each term is tested with the others in the model, by chi-squared on df"
_OF_SURFACES = "The statistic is the mean distance of the volume and the AUCs from their means"
_OF_CURVES = "The statistic is the mean distance between the specific curves and the adjusted one"


class CovariateTest(Report, Record):
    """Whether covariates change a ROC curve: what `covariate_test` returns.

    Attributes
    ----------
    method : str
        "Wald", "null bootstrap"; with clusters, "centred bootstrap"; or with replicate weights,
        "multiplier". For a bnp fit, "posterior": the p-value is then the share of the draws that
        lie further from the estimate than constant curves do.
    B : int
        The replicates, or the draws.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_glm("y ~ f(age)", "~ age", "status", 0, data, B=0)
    >>> found = rocnreg.covariate_test(fit, B=200, rng=1)
    >>> isinstance(found, rocnreg.CovariateTest), found.method
    (True, 'Wald')
    """

    method: str
    B: int
    _table: pd.DataFrame
    _normal_errors: bool  # whether ties made the curves binormal
    _marker: str
    _covariates: tuple[str, ...]
    _of_surface: bool = False

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per test.

        Returns
        -------
        pandas.DataFrame
            The `statistic`, its `df` (NaN unless it is Wald's) and its `p_value`. The index is the
            term, or "all".

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_glm("y ~ f(age)", "~ age + site", "status", 0, data, B=0)
        >>> rocnreg.covariate_test(fit, B=200, rng=1).to_frame()["df"].to_dict()
        {'age': 1, 'site': 2}
        """
        if not arguments.flag(summary, "summary"):
            return self._table
        measures = [f"change of the {self._shape} ({term})" for term in self._table.index]
        words: Columns = {"label": self._marker, "method": self.method, "measure": measures}
        return tables.summary_table(self._table, None, math.nan, words)

    @property
    def _shape(self) -> str:
        return "surface" if self._of_surface else "curve"

    def _blocks(self) -> list[Block]:
        wald, covariates = self.method == WALD, ", ".join(self._covariates)
        table = self._table if wald else self._table.drop(columns="df")
        blocks: list[Block] = [
            f"Does the ROC {self._shape} of {self._marker} change with {covariates}?",
            "-" * 46,
            Table.from_frame(table, labelled=True, formats={"p_value": p_value}),
            f" * {_OF_TERMS if wald else _OF_SURFACES if self._of_surface else _OF_CURVES}",
        ]
        if self._normal_errors:
            blocks.append(" * The marker has many ties, so those curves have normal errors")
        if wald and any(":" in term.removeprefix("slope:") for term in table.index):
            blocks.append(
                " * A term within an interaction is tested at the others' first level, or 0"
            )
        draws = "draws" if self.method == "posterior" else "replicates"
        return [*blocks, f" * {self.method[0].upper()}{self.method[1:]} test, {self.B} {draws}"]


def report_covariate_tests(tests: CovariateTests, dataset: Dataset) -> CovariateTest:
    """`dataset` has the covariates that the fit's curve depends on."""
    return CovariateTest(
        method=tests.method,
        B=tests.replicates,
        _table=pd.DataFrame(tests.tests).set_index("term"),
        _normal_errors=tests.normal_errors,
        _marker=dataset.marker,
        _covariates=tuple(dataset.covariates),
        _of_surface=bool(dataset.order),
    )
