"""One group's regression, linear or ordinal, as a statistician expects to read it."""

from __future__ import annotations

from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from rocnreg._analysis.designs import locate
from rocnreg._analysis.linearisation import design_covariance
from rocnreg._arrays import Floats, as_floats
from rocnreg._data import arguments
from rocnreg._data.controls import Data
from rocnreg._data.dataset import Dataset, Group
from rocnreg._formula.design import INTERCEPT, Design
from rocnreg._interface.parameters import SUMMARY
from rocnreg._interface.public import public
from rocnreg._models.linear import LeastSquares
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.strata import RegressionOf
from rocnreg._numerics import weighted
from rocnreg._results import tables
from rocnreg._results.record import Record
from rocnreg._results.text import Block, Report, Table


class _Regression(Report, Record):
    """The fields that a linear and an ordinal regression share.

    Attributes
    ----------
    coefficients, std_errors, t_values, p_values : pandas.Series
        NaN for a column that is collinear with earlier ones. With `cluster`, the errors are the
        sandwich ones of Stata and statsmodels, and t has one degree of freedom fewer than there
        are subjects. With `weights` or `survey`, they are those of R's svyglm, or come from the
        replicate weights, and t has the survey's degrees of freedom.
    covariance : pandas.DataFrame
        Of the coefficients.
    index : pandas.Index
        The labels of the group's complete rows in the data.
    AIC, BIC : float
        For comparing formulas, and a linear model's transforms. NaN with weights.
    """

    _method: ClassVar[str]

    _fit: RegressionOf
    _design: Design
    _dataset: Dataset
    _group: Group
    _level: float

    @cached_property
    def coefficients(self) -> pd.Series:
        return self._named(self._dataset.orientation.signed(self._fit.coefficients))

    @cached_property
    def AIC(self) -> float:
        return self._criteria()[0]

    @cached_property
    def BIC(self) -> float:
        return self._criteria()[1]

    @property
    def index(self) -> pd.Index:
        return self._dataset.index[self._group.rows]

    @property
    def covariance(self) -> pd.DataFrame:
        fit, matrix, names = self._fit, self._covariance(), list(self._design.names)
        frame = pd.DataFrame(np.where(np.outer(fit.kept, fit.kept), matrix, np.nan), names, names)
        return frame.loc[self._has_coefficient, self._has_coefficient]

    @property
    def std_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.coefficients.index)

    @property
    def t_values(self) -> pd.Series:
        return self.coefficients / self.std_errors

    @property
    def p_values(self) -> pd.Series:
        return 2 * stdtr(self._degrees, -self.t_values.abs())

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return the table of coefficients.

        Returns
        -------
        pandas.DataFrame
            `est`, `se`, `t`, `p_value`, and the limits `ql` and `qh` of the t interval at the
            fit's `ci_level`. The fit's own `coeff` has the bootstrap's limits.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> list(fit.fit.to_frame())
        ['est', 'se', 't', 'p_value', 'ql', 'qh']
        """
        est, se = self.coefficients, self.std_errors
        margin = stdtrit(self._degrees, (1 + self._level) / 2) * se
        tests = {"est": est, "se": se, "t": self.t_values, "p_value": self.p_values}
        table = pd.DataFrame(tests | {"ql": est - margin, "qh": est + margin})
        if not arguments.flag(summary, "summary"):
            return table
        label = f"{self._dataset.marker} in {self._group.where}"
        words = {"label": label, "method": self._method.lower(), "measure": list(table.index)}
        return tables.summary_table(table.assign(ci_method="student"), None, self._level, words)

    @public()
    def predict(self, newdata: Data = None) -> pd.Series:
        """Return the fitted mean at some covariate values.

        Parameters
        ----------
        newdata : data frame or dict of columns, optional
            This group's covariates. The default is its own complete rows.

        Returns
        -------
        pandas.Series
            With the rows' labels. With `transform`, it is the mean of the transformed marker, and
            the fit's ``transform.invert`` takes it to a median of the marker itself.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> fit.fit.predict({"age": [30, 70]}).round(1).tolist()
        [27.7, 25.1]
        """
        if newdata is None:
            return pd.Series(self._means(self._design.matrix), self.index, name="mean")
        frame, rows = locate(self._dataset.only(self._group), [self._design], newdata)
        return pd.Series(self._means(rows.designs[0]), frame.index, name="mean")

    def _means(self, design: Floats) -> Floats:
        return as_floats(self._dataset.orientation.signed(self._fit.estimate().at(design).mean[0]))

    @property
    def _has_coefficient(self) -> list[bool]:
        """Flags the columns of the design that have a coefficient in the table."""
        return [True] * len(self._design.names)

    @property
    def _degrees(self) -> float:
        if self._dataset.survey:
            return self._dataset.survey.degrees([self._group.rows])
        return self._independent_degrees if self._group.subjects is None else self._group.units - 1

    @property
    def _independent_degrees(self) -> float:
        """The degrees of freedom of the t tests if the rows are independent."""
        return np.inf

    def _covariance(self) -> Floats:
        fit, group, survey = self._fit, self._group, self._dataset.survey
        if self._dataset.outcome.is_censored:
            influences = np.zeros((len(self._dataset.rows), len(fit.coefficients)))
            influences[np.isin(self._dataset.rows, group.rows)] = fit.influences()
            return design_covariance(self._dataset, influences)
        if survey is None:
            return (
                fit.covariance()
                if group.subjects is None
                else fit.clustered_covariance(group.subjects)
            )
        if survey.replicates is None or survey.replication is None:
            deviations = survey.deviations(group.rows, fit.influences())
            return deviations.T @ deviations
        weights = survey.replicates[:, group.rows]
        usable = fit.can_refit(weights)
        refits = np.full((len(fit.coefficients), len(weights)), np.nan)
        refits[:, usable] = fit.with_weights(weights[usable]).coefficients.T
        deviations = survey.replication.deviations(fit.coefficients, refits)
        return deviations @ deviations.T

    def _named(self, values: Floats) -> pd.Series:
        named = pd.Series(np.where(self._fit.kept, values, np.nan), list(self._design.names))
        return named[self._has_coefficient]

    def _criteria(self) -> list[float]:
        return list(self._fit.information_criteria())

    def _printed(self, letter: str, lines: list[Block]) -> list[Block]:
        dataset, group = self._dataset, self._group
        table, p = self.to_frame().iloc[:, :4], f"Pr(>|{letter}|)"
        table.columns = ["Estimate", "Std. Error", f"{letter} value", p]
        blocks: list[Block] = [
            f"{self._method} of {dataset.orientation.label(dataset.marker)} in {group.where}",
            "-" * 46,
            Table.from_frame(table, labelled=True, formats={p: "{:.3g}".format}),
            "",
            *lines,
        ]
        if dataset.outcome.is_censored:
            blocks.append("Weighted for censoring, with standard errors that allow for the weights")
        if dataset.survey:
            blocks.append(f"Weighted, with the survey's standard errors; t on {self._degrees} df")
        elif group.subjects is not None:
            blocks.append(f"Standard errors allow for {group.units} clusters ({dataset.cluster!r})")
        return blocks


class LinearFit(_Regression):
    """One group's least-squares regression in `cROC_sp` or `AROC_sp`. It prints as a table.

    With `transform`, all but `AIC` and `BIC` are of the transformed marker, and a Box-Cox power is
    taken as known.

    Attributes
    ----------
    residuals, fitted_values : numpy.ndarray
        Of the group's complete rows.
    sigma : float
        The residual standard deviation.
    df_residual : int
        The rows less the coefficients.
    r_squared, adj_r_squared : float
        As in R: about the mean, or about 0 in a model with no intercept.
    """

    _method = "Least squares"

    _fit: LeastSquares

    @cached_property
    def residuals(self) -> Floats:
        return as_floats(self._dataset.orientation.signed(self._fit.residuals))

    @cached_property
    def fitted_values(self) -> Floats:
        return as_floats(self._dataset.orientation.signed(self._fit.fitted))

    @cached_property
    def sigma(self) -> float:
        return self._fit.sigma

    @property
    def df_residual(self) -> int:
        return len(self._group) - self._fit.rank

    @property
    def r_squared(self) -> float:
        y, weights = self._fit.fitted + self._fit.residuals, self._group.weights
        total = weighted.mean((y - weighted.mean(y, weights) * self._has_intercept) ** 2, weights)
        return 1 - weighted.mean(self._fit.residuals**2, weights) / total

    @property
    def adj_r_squared(self) -> float:
        rows = len(self._group) - self._has_intercept
        return 1 - (1 - self.r_squared) * rows / self.df_residual

    @property
    def _has_intercept(self) -> bool:
        return INTERCEPT in self._design.names

    @property
    def _independent_degrees(self) -> float:
        return self.df_residual

    def _criteria(self) -> list[float]:
        # The Jacobian makes them criteria of the user's marker, so that transforms can be compared.
        correction = 2 * float(self._dataset.orientation.log_jacobian(self._group.marker).sum())
        return [value - correction for value in self._fit.information_criteria()]

    def _blocks(self) -> list[Block]:
        lines: list[Block] = [
            f"Residual standard error: {self.sigma:.4g} on {self.df_residual} degrees of freedom",
            f"Multiple R-squared: {self.r_squared:.4f}, adjusted: {self.adj_r_squared:.4f}",
        ]
        return self._printed("t", lines)


class OrdinalFit(_Regression):
    """One group's cumulative probit model, under ``est_cdf="ordinal"``. It prints as a table.

    The chance of a marker at or below y is ``Phi(intercepts[y] - x @ coefficients)``, as in R's
    ``MASS::polr(method = "probit")``. So a coefficient is in standard deviations of a latent normal
    marker. For independent rows, the tests are z tests.

    Attributes
    ----------
    intercepts : pandas.Series
        Indexed by each distinct value of the marker but the greatest.
    residuals, fitted_values : numpy.ndarray
        Of the group's complete rows, about their fitted means.
    log_likelihood : float
        At the maximum. It is of the ranks, so no linear model's can be compared with it.
    """

    _method = "Cumulative probit model"

    _fit: OrdinalRegression

    @cached_property
    def intercepts(self) -> pd.Series:
        orientation, values = self._dataset.orientation, np.unique(self._group.marker)[:-1]
        inner = np.sort(orientation.signed(self._fit.estimate().intercepts[0, 1:-1]))
        return pd.Series(inner, pd.Index(values, name=self._dataset.marker))

    @cached_property
    def log_likelihood(self) -> float:
        return self._fit.log_likelihood

    @property
    def fitted_values(self) -> Floats:
        return self._means(self._design.matrix)

    @property
    def residuals(self) -> Floats:
        return (
            self._dataset.orientation.signed(self._dataset.oriented(self._group))
            - self.fitted_values
        )

    @property
    def _has_coefficient(self) -> list[bool]:
        return [name != INTERCEPT for name in self._design.names]

    def _blocks(self) -> list[Block]:
        lines: list[Block] = [f"Intercepts: {len(self.intercepts)}, one between each two values"]
        if self._fit.separated:
            lines.append("Separation: some coefficient has no finite estimate. The curves hold.")
        return self._printed("z" if self._degrees == np.inf else "t", lines)
