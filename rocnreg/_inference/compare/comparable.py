"""Whether some fits can be compared, and on what footing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.area_warnings import HARMLESS
from rocnreg._core.chains import Chains
from rocnreg._data.arguments import shown
from rocnreg._data.request import WHOLE
from rocnreg._data.requirements import not_independent
from rocnreg._errors import InputError, listing, warn
from rocnreg._inference.compare import pairing
from rocnreg._inference.compare.roster import Key, Roster, are_unique
from rocnreg._metrics.placements import Placed
from rocnreg._models.distributions import Sample


def are_pooled_and_adjusted(analyses: Sequence[AnyAnalysis]) -> bool:
    return len({bool(one.designs) for one in analyses if not one.study.order}) > 1


def require_alike(analyses: Sequence[AnyAnalysis]) -> None:
    if len({analysis.bayesian for analysis in analyses}) > 1:
        raise InputError(
            "A Bayesian fit cannot be compared with a frequentist one: posterior draws and "
            "bootstrap replicates do not make one interval."
        )


def require_areas(analyses: Sequence[AnyAnalysis], task: str = "compare") -> None:
    requests = (analysis.request for analysis in analyses)
    if len(ranges := {r.range_in_words() if r.focus else "none" for r in requests}) > 1:
        raise InputError(
            f"The fits have different partial areas ({', '.join(sorted(ranges))}). Give them all "
            "the same pauc, or none."
        )
    if any(one.span != WHOLE for one in analyses) and not analyses[0].request.focus:
        raise InputError(
            f"A fit with a restricted fpf_range has no AUC for {task}. Fit it with a pauc within "
            "that range."
        )


def require_ranks(analyses: Sequence[AnyAnalysis], method: str) -> None:
    """For a method that takes the pooled empirical curves of independent rows."""
    if any(one.bayesian or not isinstance(one.typical.healthy, Sample) for one in analyses):
        suited = "surface_emp" if analyses[0].study.order else "pooledROC_emp"
        raise InputError(f'method="{method}" is for {suited} fits only. Use "bootstrap".')
    if not all(analysis.study.exchangeable for analysis in analyses):
        weighted = any(analysis.study.survey for analysis in analyses)
        raise not_independent(f'method="{method}"', weighted=weighted)


def require_rows_for(method: str, sets: Sequence[pairing.Linked]) -> None:
    """Only the bootstrap can move all the rows of a subject together."""
    for subjects in (linked.subjects for linked in sets if linked.subjects):
        if method != "bootstrap" and not are_unique(subjects):
            raise InputError(
                f'method="{method}" needs one row for each subject in each fit, but some have '
                'several. Use "bootstrap".'
            )
        if method == "venkatraman":
            raise InputError(
                'method="venkatraman" needs the same subjects with the same statuses in both '
                'fits, or independent samples. Use "bootstrap".'
            )


def require_one_marker(analyses: Sequence[AnyAnalysis]) -> None:
    """Of a pooled and an adjusted fit, which should differ in nothing but the adjustment."""
    first, second = (analysis.study for analysis in analyses)
    if set(first.marker_columns) != set(second.marker_columns):
        raise InputError(
            f"A pooled and an adjusted fit cannot be compared unless they are of one marker, but "
            f"these are of {first.marker!r} and {second.marker!r}."
        )
    if (
        first.marker == second.marker
        and first.orientation.direction != second.orientation.direction
    ):
        raise InputError("A pooled and an adjusted fit cannot be compared in different directions.")


def warn_of_unlike_ties(analyses: Sequence[AnyAnalysis]) -> None:
    """A pooled area counts a tie one half, and an adjusted one may not."""
    for fitted in (one.typical for one in analyses if isinstance(one.typical, Placed)):
        assert isinstance(fitted, Placed)
        samples = (one.placements() for one in (fitted, fitted.under("half")))
        own, halved = (one.mean_of(one.values).mean() for one in samples)
        if abs(own - halved) > HARMLESS:
            warn(
                f"The adjusted fit counts ties otherwise than the pooled one, which alone moves "
                f'its AUC by {halved - own:+.3f}. Fit it with ties="diagonal".'
            )


def names_of(analyses: Sequence[AnyAnalysis], names: Iterable[object] | None) -> tuple[str, ...]:
    if names is None:
        markers = [analysis.study.marker for analysis in analyses]
        if are_pooled_and_adjusted(analyses):
            kinds = ("adjusted" if one.designs else "pooled" for one in analyses)
            return tuple(f"{name} ({kind})" for name, kind in zip(markers, kinds, strict=True))
        subsets = [one.study.survey and one.study.survey.subset for one in analyses]
        if len(set(subsets)) > 1:
            markers = [f"{a} ({b})" if b else a for a, b in zip(markers, subsets, strict=True)]
        unique = len(set(markers)) == len(markers)
        return tuple(name if unique else f"{name} ({i + 1})" for i, name in enumerate(markers))
    if not pd.api.types.is_list_like(names):
        raise TypeError(f"names must be a sequence with one name per fit, not {shown(names)}.")
    given = tuple(map(str, names))
    if len(set(given)) != len(analyses) or len(given) != len(analyses):
        raise InputError(f"names must be {len(analyses)} different names, not {listing(given)}.")
    return given


def shared_newdata(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The covariates of all the fits, side by side."""
    shared, *others = frames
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
    analyses: Sequence[AnyAnalysis], rosters: Sequence[Roster], paired: bool | None, subject: Key
) -> list[pairing.Linked]:
    """The fits that are paired with each other. Those by Markov chains cannot be."""
    sets = pairing.linked_sets(rosters, paired, subject)
    if (len(sets) > 1 or sets[0].subjects) and are_pooled_and_adjusted(analyses):
        raise InputError(
            "A pooled and an adjusted fit cannot be compared unless they are of the same subjects, "
            "in the same groups. Fit both to one data frame, and leave paired and subject out."
        )
    for members in (linked.members for linked in sets):
        if len(members) > 1 and any(isinstance(analyses[i], Chains) for i in members):
            others = "pooledROC_BB, or an sp or kernel fit"
            if analyses[0].study.order:
                others = "surface_BB, surface_emp or surface_sp"
            raise InputError(
                f"{listing(rosters[i].name for i in members)} are of the same subjects, but dpm "
                "and bnp fits have no joint posterior, so they can compare independent samples "
                f"only. For paired markers use {others}."
            )
    return sets
