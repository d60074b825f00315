"""Whether some fits can be compared, and on what footing."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from rocnreg._api.questions import FAMILIES, family_of
from rocnreg._engines import pairing
from rocnreg._engines.matching import Key
from rocnreg._errors import InputError, listing, warn
from rocnreg._inputs.arguments import shown
from rocnreg._inputs.newdata import read_newdata
from rocnreg._inputs.roster import Roster
from rocnreg._results.fit import ConditionalFit, Fit
from rocnreg._results.mixtures import MixtureFit
from rocnreg._results.resampled import PooledEmpiricalFit


def require_comparable(fits: Sequence[Fit], by_delong: bool) -> None:
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        raise TypeError("compare takes the fits one by one. For a list, write compare(*fits).")
    families = {FAMILIES[family_of(fit, "Each argument of compare")] for fit in fits}
    if len(fits) < 2:
        raise InputError(f"compare needs at least two fits, but was given {len(fits)}.")
    if len(families) > 1:
        raise InputError(
            f"{' and '.join(sorted(families))} fits cannot be compared: pooled, covariate-specific "
            "and covariate-adjusted curves estimate different things."
        )
    if len({fit._analysis.bayesian for fit in fits}) > 1:
        raise InputError(
            "A Bayesian fit cannot be compared with a frequentist one: posterior draws and "
            "bootstrap replicates do not make one interval."
        )
    requests = (fit._analysis.request for fit in fits)
    if len(ranges := {f"{r.focus} = {r.value}" if r.focus else "none" for r in requests}) > 1:
        raise InputError(
            f"The fits have different partial areas ({', '.join(sorted(ranges))}). Give them all "
            "the same pauc, or none."
        )
    if by_delong and not all(isinstance(fit, PooledEmpiricalFit) for fit in fits):
        raise InputError('method="delong" is for pooledROC_emp fits only. Use "bootstrap".')
    if by_delong and any(fit._analysis.study.cluster is not None for fit in fits):
        raise InputError('method="delong" needs independent rows. With cluster, use "bootstrap".')
    if by_delong and ranges != {"none"}:
        warn('method="delong" compares the AUCs only. For the partial areas, use "bootstrap".')


def names_of(fits: Sequence[Fit], names: object) -> tuple[str, ...]:
    if names is None:
        markers = [fit._analysis.study.marker for fit in fits]
        unique = len(set(markers)) == len(markers)
        return tuple(name if unique else f"{name} ({i + 1})" for i, name in enumerate(markers))
    if not pd.api.types.is_list_like(names):
        raise TypeError(f"names must be a sequence with one name per fit, not {shown(names)}.")
    given = tuple(map(str, names))  # type: ignore[call-overload]
    if len(set(given)) != len(fits) or len(given) != len(fits):
        raise InputError(f"names must be {len(fits)} different names, not {listing(given)}.")
    return given


def shared_newdata(fits: Sequence[Fit], newdata: object) -> pd.DataFrame | None:
    """The covariates of all the fits, side by side."""
    conditional = [fit for fit in fits if isinstance(fit, ConditionalFit)]
    if not conditional:
        if newdata is not None:
            raise InputError("newdata is for cROC fits. These fits have one curve each.")
        return None
    shared, *others = (
        fit.newdata if newdata is None else read_newdata(newdata, fit._analysis.study)[0]
        for fit in conditional
    )
    for frame in others:
        common = shared.columns.intersection(frame.columns)
        if len(frame) != len(shared) or (
            shared[common].to_numpy(object).tolist() != frame[common].to_numpy(object).tolist()
        ):
            raise InputError(
                "The fits have different newdata, so their curves do not correspond. Pass "
                "newdata= to say where to compare them."
            )
        shared = shared.assign(**{name: frame[name].array for name in frame if name not in common})
    return shared


def read_subject(subject: object, paired: bool | None) -> Key:
    if subject is None:
        return ()
    if paired is False:
        raise InputError("subject matches the rows of paired fits, so paired cannot be False.")
    columns = tuple(subject) if isinstance(subject, list | tuple) else (subject,)
    if not columns:
        raise InputError("subject is empty. Name the column that identifies the subjects.")
    return columns


def sets_of(
    fits: Sequence[Fit], rosters: Sequence[Roster], paired: bool | None, subject: Key
) -> list[pairing.Linked]:
    """The fits that are paired with each other. Those by Markov chains cannot be."""
    sets = pairing.linked_sets(rosters, paired, subject)
    for members in (linked.members for linked in sets):
        if len(members) > 1 and any(isinstance(fits[i], MixtureFit) for i in members):
            raise InputError(
                f"{listing(rosters[i].name for i in members)} are of the same subjects, but dpm "
                "and bnp fits have no joint posterior, so they can compare independent samples "
                "only. For paired markers use pooledROC_BB, or an sp or kernel fit."
            )
    return sets
