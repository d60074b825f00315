"""The criteria by which Bayesian models are compared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._core.chains import AnyChains
from rocnreg._data.arguments import flag
from rocnreg._data.study import Study
from rocnreg._models import criteria
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._results import sections
from rocnreg._results.record import Record
from rocnreg._results.text import Block


class Waic(Record):
    """The widely applicable information criterion of one group's model.

    Attributes
    ----------
    WAIC, pW : float
        The criterion, and its penalty.
    """

    WAIC: float
    pW: float


class Cpo(Record):
    """The log pseudo marginal likelihood of one group's model.

    Attributes
    ----------
    lpml : float
        The sum of the logarithms of `cpo`.
    cpo : numpy.ndarray
        Each observation's conditional predictive ordinate.
    """

    lpml: float
    cpo: Floats


class Dic(Record):
    """The deviance information criterion of one group's model.

    Attributes
    ----------
    DIC, pD : float
        The criterion, and its penalty.
    """

    DIC: float
    pD: float


@dataclass(frozen=True, eq=False)
class Criteria:
    """Each has an entry per modelled group, or none if it was not asked for."""

    waic: Sequence[Waic]
    lpml: Sequence[Cpo]
    dic: Sequence[Dic]

    def section(self, study: Study) -> list[Block]:
        rows = {
            "WAIC": [one.WAIC for one in self.waic],
            "WAIC (Penalty)": [one.pW for one in self.waic],
            "LPML": [one.lpml for one in self.lpml],
            "DIC": [one.DIC for one in self.dic],
            "DIC (Penalty)": [one.pD for one in self.dic],
        }
        return sections.criteria(study, {label: own for label, own in rows.items() if own})


class WantedCriteria:
    def __init__(self, *, lpml: object, waic: object, dic: object) -> None:
        self.lpml = flag(lpml, "compute_lpml")
        self.waic = flag(waic, "compute_WAIC")
        self.dic = flag(dic, "compute_DIC")

    def of(self, analysis: AnyChains, scheduler: Scheduler) -> Criteria:
        waics, cpos, dics = [], [], []
        study, wanted = analysis.study, self.waic or self.lpml or self.dic
        for own, group in zip(study.modelled, analysis.groups() if wanted else (), strict=False):
            # Of the user's marker, so that fits with different transforms can be compared.
            values, gain = group.pointwise(scheduler), study.orientation.log_slope(own.marker)
            lost = 2 * float(gain.sum())
            if self.waic:
                waic, penalty = criteria.waic(values)
                waics.append(Waic(WAIC=waic - lost, pW=penalty))
            if self.lpml:
                logs = values.log_cpo + gain
                cpos.append(Cpo(lpml=float(logs.sum()), cpo=np.exp(logs)))
            if self.dic:
                dic, penalty = criteria.dic(values, group.model, group.design, group.y)
                dics.append(Dic(DIC=dic - lost, pD=penalty))
        return Criteria(waics, cpos, dics)
