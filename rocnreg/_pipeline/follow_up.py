"""From a `Surv` and the user's data to an outcome that takes time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells
from rocnreg._data.outcome import Outcome
from rocnreg._data.sampling import Sampling
from rocnreg._data.surv import Surv, read_follow_up
from rocnreg._data.table import Subgroup, Table
from rocnreg._errors import InputError
from rocnreg._formula.columns import Column, take
from rocnreg._formula.design import INTERCEPT
from rocnreg._formula.formula import RightSide, parse_terms
from rocnreg._models.censoring import FollowUp
from rocnreg._models.timed_outcome import TimedOutcome, classify, require_horizon
from rocnreg._pipeline.roles import hidden_columns
from rocnreg._pipeline.spec import FitSpec


@dataclass(frozen=True, eq=False)
class Followed:
    """The `rows` of the data that say how they ended, before the incomplete ones are dropped."""

    surv: Surv  # with the table's own names
    rows: Ints
    time: Floats
    status: Ints
    ungrouped: int
    censoring: RightSide | None
    columns: dict[str, Column]  # of that formula

    @classmethod
    def read(
        cls,
        spec: FitSpec,
        table: Table,
        sampling: Sampling | None,
        scope: Ints | None,
        subgroup: Subgroup | None,
    ) -> Followed:
        assert isinstance(spec.group, Surv)
        names = table.name(spec.group.time, "time"), table.name(spec.group.event, "event")
        surv, side, columns = replace(spec.group, time=names[0], event=names[1]), None, {}
        scope = np.arange(len(table)) if scope is None else scope
        rows, time, status = read_follow_up(table, surv, spec.tag_h, scope)
        require_horizon(surv, time, status)
        if surv.censoring is not None:
            side = parse_terms(
                surv.censoring,
                argument="censoring",
                columns=table.names + table.spellings(),
                group=surv.event,
                exclude=hidden_columns(spec, table, sampling),
            ).without(subgroup.columns if subgroup else ())
            if surv.time in side.covariates:
                raise InputError(f"censoring cannot depend on {surv.time!r}, which it explains.")
            columns = {
                name: cells.read_covariate(
                    table.field(name, "censoring")[rows], as_factor=name in side.used_as_factor
                )
                for name in side.covariates
            }
        return cls(surv, rows, time, status, len(scope) - len(rows), side, columns)

    @property
    def members(self) -> list[Flags]:
        return classify(self.surv, self.time, self.status)

    def outcome(self, labelled: Outcome, used: Ints, weights: Floats | None) -> TimedOutcome:
        """Return that of the rows `used`, whose parts are the classes of `labelled`."""
        follow_up = FollowUp(self.time[used], self.status[used], weights, np.empty((len(used), 0)))
        require_horizon(self.surv, follow_up.time, follow_up.status)
        outcome = TimedOutcome(
            labelled.column,
            labelled.classes[:2],
            labelled.tag_h,
            ungrouped=labelled.ungrouped,
            surv=self.surv,
            others=labelled.classes[2:],
            follow_up=follow_up,
            covariates=tuple(self.columns),
        )
        if not (self.censoring and self.columns):
            return outcome
        columns = take(self.columns, used)
        cells.require_all_finite(columns, "censoring")
        design = self.censoring.design(columns, len(used), where="data")
        is_term = [name != INTERCEPT for name in design.names]
        names = tuple(name for name in design.names if name != INTERCEPT)
        return outcome.with_terms(design.matrix[:, is_term], names, self.censoring.text)
