"""The data sets: three that ship with the package, and ROCnReg's two, downloaded and cached."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from rocnreg._errors import InputError

# The files are under the GPL, so they are fetched from their source and not shipped.
ADDRESS = "https://raw.githubusercontent.com/cran/ROCnReg/1.0-9/data/"
CHECKSUMS = {
    "endosyn.rda": "4b326e9e1c36d438c398a33a47bc05d9d0ea9b9fa817283d3ab0f46d387455cc",
    "psa.rda": "c3117e3921632c1db2e246e08ea669a6e4e4c915f2a9465050dd103cfc18b438",
}
_TIMEOUT_SECONDS, _RETRIES = 30, 2


class WrongFileError(InputError, OSError):
    """A data file has the wrong checksum."""


def load_simulated() -> pd.DataFrame:
    """Load a simulated diagnostic study. It ships with the package, so it needs no network.

    Returns
    -------
    pandas.DataFrame
        One row per subject, with these columns:

        - ``status``: 0 for the healthy, 1 for the diseased; ``label``: "control" or "case".
        - ``y``, ``y.alt``: two continuous markers; ``score``: a marker with few values.
        - ``age``, ``dose.mg``: numeric covariates; ``sex``, ``site``: factors.
        - ``y_gaps``, ``age_gaps``: ``y`` and ``age`` with some values missing.

    Examples
    --------
    >>> from rocnreg.datasets import load_simulated
    >>> load_simulated()[["status", "y", "age", "sex"]].head(2)
       status         y    age     sex
    0       0  27.97208  39.68  female
    1       1  27.61099  50.24  female
    """
    return _read_csv("sim.csv", dict.fromkeys(["label", "sex", "site"], "category"))


def load_stages() -> pd.DataFrame:
    """Load a simulated study of a disease with three stages. It ships with the package.

    Within each stage, both continuous markers are normal about a straight line in age.

    Returns
    -------
    pandas.DataFrame
        One row per subject, with these columns:

        - ``stage``: "none", "mild" or "severe".
        - ``tau``: a marker that rises with the stage, and tells the stages apart less well in the
          old. ``memory``: one that falls with the stage. ``rating``: a score from 0 to 6.
        - ``age``: in years; ``sex``: a factor that has no effect.

    Examples
    --------
    >>> from rocnreg.datasets import load_stages
    >>> load_stages()["stage"].value_counts().to_dict()
    {'none': 180, 'mild': 130, 'severe': 90}
    """
    stages = pd.CategoricalDtype(["none", "mild", "severe"], ordered=True)
    return _read_csv("stages.csv", {"stage": stages, "sex": "category"})


def load_cohort() -> pd.DataFrame:
    """Load a simulated cohort of two hospitals, with gaps. It ships with the package.

    Returns
    -------
    pandas.DataFrame
        One row per patient, with these columns:

        - ``hospital``: "north" or "south", whose patients are older.
        - ``disease``: "no" or "yes"; missing where the reference test was not done.
        - ``peptide``: a skewed marker that rises with age, and is higher and less telling where
          ``kidney`` is "reduced" and not "normal". It is missing more often in the old.
        - ``enzyme``, ``old_test``: two weaker markers; ``age``: in years; ``sex``.

    Examples
    --------
    >>> from rocnreg.datasets import load_cohort
    >>> load_cohort()["hospital"].value_counts().to_dict()
    {'north': 560, 'south': 340}
    """
    factors = ["hospital", "sex", "kidney", "disease"]
    return _read_csv("cohort.csv", dict.fromkeys(factors, "category"))


def load_followup() -> pd.DataFrame:
    """Load 400 simulated patients who were followed for two events. It ships with the package.

    Returns
    -------
    pandas.DataFrame
        One row per patient, with these columns:

        - ``time``: for how many years the patient was followed.
        - ``event``: how that ended. 1 is the event of interest, 2 a competing one, and 0 censoring,
          which comes sooner to the old.
        - ``m1``, ``m2``: two markers, measured at the start; ``age``: in years; ``sex``.

    Examples
    --------
    >>> from rocnreg.datasets import load_followup
    >>> load_followup().shape
    (400, 6)
    """
    return _read_csv("followup.csv", {"sex": "category"})


def _read_csv(name: str, dtypes: Mapping[str, object]) -> pd.DataFrame:
    with resources.files(__package__).joinpath(name).open("rb") as file:
        return pd.read_csv(file, dtype=dtypes)


def load_endosyn() -> pd.DataFrame:
    """Load ROCnReg's `endosyn`: body mass index and cardiovascular risk in 2,840 adults.

    The file is part of the R package ROCnReg (Rodríguez-Álvarez and Inácio, GPL). It is
    downloaded once, checked and cached. To work offline, put ``endosyn.rda`` in a folder and
    name that folder in the environment variable ``ROCNREG_DATA``.

    Returns
    -------
    pandas.DataFrame
        ``cvd_idf`` (1 with two or more cardiovascular risk factors, else 0), ``age`` (years),
        ``gender`` ("Men" or "Women") and ``bmi``.

    Raises
    ------
    OSError
        If the file cannot be had, or is not the expected one. The message says what to do.

    Examples
    --------
    >>> from rocnreg.datasets import load_endosyn
    >>> load_endosyn().shape  # doctest: +SKIP
    (2840, 4)
    """
    return _read_rda("endosyn")


def load_psa() -> pd.DataFrame:
    """Load ROCnReg's `psa`: repeated measurements of two prostate cancer markers.

    The data are from Etzioni et al. (1999), and the file is part of the R package ROCnReg (GPL).
    It is downloaded once, checked and cached. To work offline, put ``psa.rda`` in a folder and
    name that folder in the environment variable ``ROCNREG_DATA``.

    Returns
    -------
    pandas.DataFrame
        One row per blood sample: ``id`` (the subject), ``marker1`` (total PSA), ``marker2`` (free
        PSA), ``status`` (1 with prostate cancer, else 0), ``age`` (years) and ``t`` (years
        relative to the diagnosis).

    Raises
    ------
    OSError
        If the file cannot be had, or is not the expected one. The message says what to do.

    Examples
    --------
    >>> from rocnreg.datasets import load_psa
    >>> load_psa().shape  # doctest: +SKIP
    (683, 6)
    """
    return _read_rda("psa")


def _read_rda(name: str) -> pd.DataFrame:
    file, folder = f"{name}.rda", os.environ.get("ROCNREG_DATA")
    path = _check_file(Path(folder).expanduser() / file) if folder else _download(file)
    import rdata

    frame = rdata.read_rda(path)[name]
    return pd.DataFrame({str(label): _plain_column(frame[label]) for label in frame.columns})


def _plain_column(series: pd.Series) -> object:
    """Drop R's row names, and the nullable dtypes that rdata gives to integers."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.array
    whole = series.dtype.kind in "iu" and not series.hasnans
    return series.to_numpy(np.int64) if whole else series.to_numpy(np.float64, na_value=np.nan)


def _download(name: str) -> Path:
    """Return the file's path in the cache, after fetching it if it is missing or damaged."""
    import pooch

    cache = Path(pooch.os_cache("rocnreg"))
    files = pooch.create(cache, ADDRESS, registry=CHECKSUMS, retry_if_failed=_RETRIES)
    by_hand = (
        f"Get {ADDRESS}{name} some other way and put it in {cache}, or in a folder named by the "
        "environment variable ROCNREG_DATA."
    )
    try:
        return Path(files.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)))
    except OSError as error:
        # A failed request has no errno. Nor has pooch's own error for a read-only folder.
        if error.errno or isinstance(error, PermissionError):
            raise OSError(
                f"The cache folder {cache} cannot be used for {name} "
                f"({error.strerror or 'Permission denied'}). Make it a writable folder, or put "
                f"{ADDRESS}{name} in a folder named by the environment variable ROCNREG_DATA."
            ) from error
        raise OSError(f"Could not download {name} ({type(error).__name__}). {by_hand}") from error
    except ValueError as error:
        raise WrongFileError(
            f"The download of {name} has the wrong SHA-256 checksum and was discarded. {by_hand}"
        ) from error


def _check_file(path: Path) -> Path:
    """Refuse a file in the user's folder that is missing or has the wrong checksum."""
    source = ADDRESS + path.name
    if not path.is_file():
        raise FileNotFoundError(
            f"ROCNREG_DATA names the folder {path.parent}, which has no {path.name}. Put {source} "
            "there, or unset the variable to have it downloaded."
        )
    if hashlib.sha256(path.read_bytes()).hexdigest() != CHECKSUMS[path.name]:
        raise WrongFileError(
            f"{path} has the wrong SHA-256 checksum, so it is damaged or not the file of ROCnReg "
            f"1.0-9. Replace it with {source}."
        )
    return path
