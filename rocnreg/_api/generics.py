"""R's generic functions, for ported scripts."""

from __future__ import annotations

from rocnreg._data.arguments import shown
from rocnreg._interface.public import public
from rocnreg._plotting import AxesOrFigure
from rocnreg._results.text import Report, Summary


@public()
def summary(x: Report) -> Summary:
    """Return ``x.summary()``.

    Parameters
    ----------
    x : result
        A fit, or any other result of this package.

    Returns
    -------
    Summary
        It shows as text, or as HTML in a notebook. In a script, print it.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> "Area under the pooled ROC curve: 0.767" in str(rocnreg.summary(fit))
    True
    """
    if not isinstance(x, Report):
        raise TypeError(f"summary takes a result of rocnreg, not {shown(x)}.")
    return x.summary()


def plot(x: Report, *arguments: object, **options: object) -> AxesOrFigure:
    """Return ``x.plot(...)``.

    Parameters
    ----------
    x : result
        A fit, or any other result that has a plot.
    *arguments, **options
        Those of its `plot` method.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The axes of a single panel, or the figure of several.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> rocnreg.plot(fit, main="Marker y").get_title()
    'Marker y'
    """
    if not isinstance(x, Report) or not hasattr(x, "plot"):
        raise TypeError(
            f"plot takes a fit, thresholds, a comparison or predictive checks, not {shown(x)}."
        )
    drawn: AxesOrFigure = x.plot(*arguments, **options)
    return drawn
