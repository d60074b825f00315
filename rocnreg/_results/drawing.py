"""The results' `plot` methods. They import matplotlib when first called."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast


class FitDrawing:
    def plot(
        self,
        kind: str | None = None,
        *,
        ax: Any = None,
        at: Mapping[str, Any] | None = None,
        group: str | None = None,
        band: bool = True,
        **options: Any,
    ) -> Any:
        """Draw the fit.

        A pooled or adjusted fit shows its curve, band and areas. A covariate-specific fit shows
        what suits its `newdata`: with one continuous covariate, the ROC surface above the areas,
        in a column per combination of levels; with factors alone, the curves above the areas;
        with a grid of two continuous covariates, the AUC surface; and otherwise the areas against
        each covariate. A curve is drawn whole, whatever `p` is, and has the fit's area: an
        empirical one runs straight through tied values.

        Parameters
        ----------
        kind : str, optional
            - "roc": the curve; along a continuous covariate, those at three values or at `at`.
            - "auc", "pauc": a cROC fit's areas, by its covariates.
            - "surface", "heatmap": its curves along one continuous covariate, or its AUC over two.

            Fits by `pooledROC_dpm`, `cROC_bnp` and `AROC_bnp` also have:

            - "density": the marker's density over its histogram. With covariates, at a few rows
              or at `at`, over the histogram of the subjects with those levels: the quarter (at
              least 30) who are nearest in the numeric covariates.
            - "regression": the marker's mean, by the covariates.
            - "trace": the draws of the quantities in `diagnostics`.
            - "qq": the `quantile_residuals` against the normal quantiles.
        ax : matplotlib.axes.Axes, or an array with one per panel, optional
            Where to draw. Fits drawn on the same axes get their own colours and a legend.
        at : dict, optional
            Covariate values, such as ``{"age": [30, 50], "sex": "male"}``. They are crossed with
            each other and with the values that `newdata` has for the other covariates.
        group : {"h", "d"}, optional
            Only the healthy or only the diseased, for the last four kinds.
        band : bool
            Whether to draw the pointwise bands and intervals.
        **options
            `label` for the legend; ``pauc=False`` to leave a curve's partial area out; `figsize`;
            `cmap` for surfaces and heat maps; and any keyword of matplotlib's lines, such as
            `color` or `linestyle`. R's `main`, `xlab`, `ylab`, `xlim`, `ylim`, `col`, `lty`, `lwd`,
            `pch`, `cex`, `cex_main`, `cex_lab` and `cex_axis` work too; its `ask`, `devnew`,
            `type`, `las` and the like do nothing. Text is shown as written, so set mathematical
            labels on the axes that are returned.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0)
        >>> ax = fit.plot("roc", at={"age": [30, 70]})
        >>> ax.get_legend_handles_labels()[1]
        ['age = 30', 'age = 70']
        """
        from rocnreg._plots import fits

        return fits.plot(self, kind, ax, at, group, band, options)


class ThresholdsDrawing:
    def plot(
        self, kind: str | None = None, *, ax: Any = None, band: bool = True, **options: Any
    ) -> Any:
        """Draw the thresholds by the covariates, above the rates that they attain.

        A pooled fit's thresholds are points in ROC space, which can go on its curve; more than
        six are drawn against their targets.

        Parameters
        ----------
        kind : {"thresholds", "TPF", "FPF", "YI", "roc"}, optional
            One of the quantities alone; or for a pooled fit, the points in ROC space.
        ax, band, **options
            As in `Fit.plot`.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.compute_threshold_AROC(fit, FPF=0.1).plot().get_ylabel()
        'Threshold of y'
        """
        from rocnreg._plots import thresholds

        return thresholds.plot(cast(Any, self), kind, ax, band, options)


class ComparisonDrawing:
    def plot(
        self, kind: str | None = None, *, ax: Any = None, band: bool = True, **options: Any
    ) -> Any:
        """Draw the differences as a forest plot, with their intervals and p-values.

        At more than 12 rows of `newdata` with a continuous covariate, they are drawn along it.

        Parameters
        ----------
        kind : {"auc", "pauc"}, optional
            One kind of area alone.
        ax, band, **options
            As in `Fit.plot`.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "score")]
        >>> rocnreg.compare(*fits, method="delong").plot().get_xlabel()
        'Difference in AUC (95% CI)'
        """
        from rocnreg._plots import comparisons

        return comparisons.plot(cast(Any, self), kind, ax, band, options)


class ChecksDrawing:
    def plot(
        self, kind: str | None = None, *, ax: Any = None, group: str | None = None, **options: Any
    ) -> Any:
        """Draw each statistic's histogram and the replicated densities, in a row per group.

        Parameters
        ----------
        kind : str, optional
            The name of one statistic, or "density".
        ax, group, **options
            As in `Fit.plot`. Line keywords apply to the observed value and density.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
        >>> rocnreg.predictive_checks(fit, plot=False).plot("skewness", group="d").get_xlabel()
        'skewness'
        """
        from rocnreg._plots import checks

        return checks.plot(cast(Any, self), kind, ax, group, options)
