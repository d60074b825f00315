"""Opening a saved result."""

from __future__ import annotations

from os import PathLike
from typing import Any

from rocnreg._interface.public import public


@public()
def load(path: str | PathLike[str]) -> Any:
    """Open a file that a result's `save` wrote, in this release or any earlier one.

    It also opens the pickles of release 0.2.0, without the columns that their fits never used.
    No code in a file is run.

    Parameters
    ----------
    path : str or path
        The file's name.

    Returns
    -------
    Fit, Thresholds, Comparison or another result
        It prints and plots as it did, and answers new questions. A pickled list or dict of results
        comes back as one.

    Examples
    --------
    >>> import pathlib, tempfile, rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(path := pathlib.Path(folder, "fit.zip"))
    ...     rocnreg.load(path).predict({"age": 30}).AUC.round(2)
        AUC
    0  0.94
    """
    from rocnreg._io import saving

    return saving.load(path)
