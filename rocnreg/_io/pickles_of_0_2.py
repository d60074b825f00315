"""The migration of release 0.2.0's pickles to today's results.

Unpickling calls nothing that the file names: every global becomes an inert stand-in. Afterwards the
arrays and tables are rebuilt, by the constructors in `_DATA_TYPES` alone, and 0.2.0's own objects
are read as plain records. Their numbers are kept as they are; no replicate or draw is made again.
"""

from __future__ import annotations

import datetime
import functools
import io
import pickle
import pkgutil
import re
import zoneinfo
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import Curves
from rocnreg._data import controls, privacy
from rocnreg._data.dataset import Dataset
from rocnreg._data.frames import is_numbered
from rocnreg._data.outcome import Class, Outcome, consecutive
from rocnreg._data.outline import ABSENT, GroupOutline
from rocnreg._data.survey import Replication
from rocnreg._diagnostics.base import CheckContext
from rocnreg._diagnostics.sensitivity import Shift
from rocnreg._errors import InputError, warn, withheld
from rocnreg._formula.columns import joined
from rocnreg._formula.formula import parse_formula
from rocnreg._inference.curve_tests import bootstrap_bands
from rocnreg._inference.joint_bootstrap import ComparedFits
from rocnreg._inference.pairing import PairedSet
from rocnreg._intervals.interval import CREDIBLE, PERCENTILE, Interval
from rocnreg._intervals.methods import is_area
from rocnreg._io import archive
from rocnreg._io.kinds import KINDS
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._pickles import RELEASE_0_2, build, version
from rocnreg._pipeline.spec import Curve, FitSpec
from rocnreg._random.randomness import read_seed
from rocnreg._resampling.blocks import Block
from rocnreg._resampling.bootstrap import DirichletWeights
from rocnreg._results import bayesian, tables
from rocnreg._results.record import deferred

_MASKED = [f"{kind}{bits}Dtype" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)]
# The globals of other packages that such pickles name, under today's home of each.
_DATA_TYPES = {
    "builtins": "bytearray bytes complex frozenset range set slice",
    "datetime": "date datetime time timedelta timezone",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "numpy": "dtype float16 float32 ndarray",
    "numpy._core.multiarray": "_reconstruct scalar",
    "numpy._core.numeric": "_frombuffer",
    "pandas": "ArrowDtype BooleanDtype Categorical CategoricalDtype CategoricalIndex DataFrame "
    "DatetimeIndex DatetimeTZDtype Float32Dtype Float64Dtype Index Interval IntervalDtype "
    "IntervalIndex MultiIndex NA Period PeriodDtype PeriodIndex RangeIndex Series SparseDtype "
    f"StringDtype TimedeltaIndex {' '.join(_MASKED)}",
    "pandas._libs.arrays": "__pyx_unpickle_NDArrayBacked",
    "pandas._libs.internals": "_unpickle_block",
    "pandas._libs.interval": "__pyx_unpickle_IntervalMixin",
    "pandas._libs.sparse": "BlockIndex IntIndex",
    "pandas._libs.tslibs.timedeltas": "_timedelta_unpickle",
    "pandas._libs.tslibs.timestamps": "_unpickle_timestamp",
    "pandas.arrays": "ArrowExtensionArray ArrowStringArray BooleanArray DatetimeArray "
    "FloatingArray IntegerArray IntervalArray PeriodArray SparseArray StringArray TimedeltaArray",
    "pandas.core.indexes.base": "_new_Index",
    "pandas.core.indexes.datetimes": "_new_DatetimeIndex",
    "pandas.core.indexes.interval": "_new_IntervalIndex",
    "pandas.core.internals.managers": "BlockManager SingleBlockManager",
    "pandas.tseries.offsets": " ".join(pd.offsets.__all__),
    "pyarrow.lib": "_restore_array chunked_array decimal128 dictionary duration large_list list_ "
    "field py_buffer timestamp type_for_alias",
    "uuid": "UUID",
}
_HOMES = {
    (module.partition(".")[0], name): f"{module}:{name}"
    for module, names in _DATA_TYPES.items()
    for name in names.split()
} | {
    ("builtins", "xrange"): "builtins:range",
    ("_codecs", "encode"): f"{__name__}:_latin",
    ("rocnreg", "_computed"): "rocnreg._results.cutoff_tables:_as_target_index",
}
# These are only read as records, or not at all.
_INERT = {
    "builtins": "dict getattr object",
    "copyreg": "_reconstructor",
    "datetime": "tzinfo",
    "dateutil": "_ttinfo _unpickle tzfile tzlocal tzoffset tzutc",
    "functools": "partial",
    "numpy": "SeedSequence __pyx_unpickle_SeedSequence",
    "pandas": "__nat_unpickle _nat_unpickle",
    "polars": "DataFrame Series",
    "pyarrow": "_reconstruct_table schema",
    "pytz": "_UTC _p FixedOffset",
    "zoneinfo": "ZoneInfo",
}
_PYTHON_2 = {"__builtin__": "builtins", "copy_reg": "copyreg"}  # as protocols 0 to 2 write them
_PICKLE_GROWTH = 4  # bytes of memory for each of the file's


def migrate(path: Path) -> object:
    """Return the result in a pickle, or its list or dict of results."""
    name = repr(str(path))
    with open(path, "rb") as file:
        is_pickle = file.read(1) in (b"\x80", b"c", b"(", b"]", b"}")
    archive.require_room(_PICKLE_GROWTH * path.stat().st_size * is_pickle, name)
    if b"rocnreg." not in (content := path.read_bytes() if is_pickle else b""):
        raise InputError(
            f"{name} is {'not' if path.stat().st_size else 'empty, and so not'} a saved result: "
            "neither a file from result.save(), nor a pickle of a result of rocnreg 0.2.0."
        )
    try:
        stream = io.BytesIO(content)
        tree = _Unpickler(stream).load()
        if stream.read(1):
            raise InputError("it goes on after its first pickle. Keep one in each file.")
        with withheld():
            result = (migration := _Migration()).new(migration.plain(tree))
    except InputError as error:
        raise InputError(f"{name} cannot be opened: {error}") from None
    except ImportError as error:
        raise InputError(f"{name} holds data that need {error.name}. Install it.") from None
    except Exception as error:
        raise InputError(f"{name} is a truncated or damaged pickle ({error!r}).") from error
    if migration.has_replicate_weights:
        warn(
            "rocnreg 0.2.0 took all replicate weights for a bootstrap's. If these are of another "
            "type, the standard errors are far too small: fit again with surveycontrol(type=)."
        )
    return result


# Reading, with no code run.


class _StandIn:
    """A subclass stands for a global; an instance, for what the pickle would have made of it."""

    package: ClassVar[str]
    name: ClassVar[str]
    home: ClassVar[str | None]  # if it is one of the `_DATA_TYPES`
    arguments: tuple[Any, ...]
    is_call = False
    state: Any = None

    def __new__(cls, *arguments: object) -> Self:
        made = object.__new__(cls)
        vars(made).update(arguments=arguments, items={})
        return made

    def __init__(self, *arguments: object) -> None:
        self.is_call = True

    def __call__(self, *arguments: object) -> _StandIn:
        """Only a `ZoneInfo` is pickled as a call of what another call has returned."""
        if self.name != "getattr" or getattr(self.arguments[0], "package", "") != "zoneinfo":
            raise InputError(
                "it calls a function, as no result of rocnreg 0.2.0 does. None was run."
            )
        return cast(_StandIn, self.arguments[0](*arguments))

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, key: object, value: object) -> None:
        vars(self)["items"][key] = value


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        package = _PYTHON_2.get(module, module).partition(".")[0]
        if (package, name) == ("rocnreg", "_require"):
            return _VersionCheck()
        home = _HOMES.get((package, name))
        if not (home or package == "rocnreg" or name in _INERT.get(package, "").split()):
            raise InputError(
                f"it names {module}.{name}, which no result of rocnreg 0.2.0 needs, and nothing in "
                "it was run. If that is the type of some column's cells, refit without the column."
            )
        return type("StandIn", (_StandIn,), {"package": package, "name": name, "home": home})


class _VersionCheck:
    def __call__(self, *writer: object) -> None:
        if writer == (version(), build()):
            raise InputError("it is a pickle of this very build. Open it with pickle.load.")
        if writer != RELEASE_0_2:
            raise InputError(
                f"it is a pickle of a build of version {writer[0]} that is not release 0.2.0, and "
                "so opens only in that build."
            )


def _zone(arguments: Sequence[object]) -> datetime.tzinfo:
    """Return the time zone that they name, or else UTC, which keeps the moments."""
    names = (one.rpartition("zoneinfo/")[2] for one in arguments if isinstance(one, str))
    name = next((name for name in names if name in zoneinfo.available_timezones()), None)
    return zoneinfo.ZoneInfo(name) if name else datetime.UTC


def _latin(text: str, encoding: str) -> bytes:
    return text.encode("latin-1")


class _Old:
    """An object of 0.2.0, whose fields are rebuilt as they are read."""

    def __init__(self, kind: str, arguments: Any, fields: Any, plain: Callable[[Any], Any]) -> None:
        self.KIND, self._arguments, self._fields, self._plain = kind, arguments, fields, plain

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields:
            raise AttributeError(f"{self.KIND} has no field {name}")
        return self._plain(self._fields[name])

    def __iter__(self) -> Any:
        """Yield the arguments of a call; of a `partial`, its function, arguments and keywords."""
        return iter(self._plain(self._arguments))

    def FIELDS(self, *names: str) -> dict[str, Any]:
        """Return those of the named fields that it has, or else all."""
        return {name: getattr(self, name) for name in names or self._fields if name in self._fields}


def _once(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """What the pickle shares stays shared."""

    @functools.wraps(method)
    def remembered(self: _Migration, value: Any) -> Any:
        if value is None or isinstance(value, str | bytes | bytearray | int | float):
            return value
        if (key := (method.__name__, id(value))) not in self.done:
            self.done[key] = value, method(self, value)
        return self.done[key][1]

    return remembered


# What 0.2.0's records become.

_BUILD: dict[str, Callable[..., Any]] = {kind.name: kind.build for kind in KINDS}
# Classes whose fields are the parts of a kind of format 1, but for those in `_RENAMED`.
_ALIKE = {
    "Pair": "pair",
    "Bands": "bands",
    "Coefficients": "coefficients",
    "Attained": "attained rates",
    "OutOfBag": "out-of-bag rates",
    "Bandwidth": "bandwidth",
    "Smooth": "smooth",
    "Waic": "waic",
    "KernelFit": "kernel regressions",
    "MixtureDraws": "mixture draws",
    "Dic": "dic",
    "Cpo": "lpml",
    "RegressionDraws": "regression draws",
    "DataModel": "modelled rows",
    "Density": "density",
    "Criteria": "criteria",
    "Table": "printed table",
    "Classes": "classes",
    "Pilot": "pilot",
    "Gaps": "difference bands",
    "Check": "predictive check",
    "Replicates": "replicated data",
    "CovariateTest": "covariate test",
    "Summary": "text",
    "PaucControl": "partial area",
    "DensityControl": "density settings",
    "McmcControl": "chain settings",
    "PriorDpm": "dpm prior",
    "PriorBnp": "bnp prior",
    "SurveyControl": "survey settings",
    "Factor": "factor",
    "Rows": "rows",
    "Orientation": "orientation",
    "Power": "power",
    "Block": "block",
    "Lane": "substream",
    "Formula": "formula",
    "RightSide": "right side",
    "Terms": "terms",
    "Node": "expression",
    "_Layout": "layout",
    "Numeric": "numeric coding",
    "Categorical": "factor coding",
    "Levels": "levels",
    "Scaling": "scaling",
    "Powers": "powers",
    "Orthonormal": "polynomials",
    "Spline": "spline",
    "SplineByLevel": "spline by level",
    "MixtureRegression": "mixture",
}
_RENAMED = {"_normal": "normal_errors", "lanes": "substreams"}
_METHOD_WORDS = {
    "empirical": "empirical",
    "bayesian_bootstrap": "bb",
    "kernel_density": "kernel",
    "kernel_regression": "kernel",
    "linear": "sp",
    "glm": "glm",
    "mixture": "dpm",
    "mixture_regression": "bnp",
}
_GLM_FIELDS = ("formula_h", "formula_roc", "formula_slope", "link", "fpf_points", "fpf_range")


class _Migration:
    def __init__(self) -> None:
        self.done: dict[tuple[str, int], tuple[object, Any]] = {}
        self.has_replicate_weights = False

    @_once
    def plain(self, value: Any) -> Any:
        """Rebuild the arrays, tables and labels among the stand-ins, and leave `_Old` records."""
        if isinstance(value, list | tuple | set | frozenset):
            return type(value)(map(self.plain, value))
        if isinstance(value, dict):
            return {self.plain(key): self.plain(item) for key, item in value.items()}
        if isinstance(value, type):
            return pkgutil.resolve_name(value.home) if value.home else value.name  # type: ignore[attr-defined]
        if not isinstance(value, _StandIn):
            return value
        maker, arguments, state = type(value), value.arguments, value.state
        if maker.name == "_reconstructor":  # how protocols 0 and 1 make an object
            maker, arguments, value.is_call = arguments[0], (), False
            vars(value)["items"].update(value.arguments[2] or {})
        if maker.package in ("dateutil", "pytz", "zoneinfo"):
            return _zone(arguments)
        if maker.name.endswith("_nat_unpickle"):
            return pd.NaT
        if maker.home:
            return self._rebuilt(self.plain(maker), value.is_call, *self.plain((arguments, state)))
        if maker.name == "_blank":
            return _Old(arguments[1].name, (), state[0], self.plain)
        if isinstance(state, tuple):
            return _Old(maker.name, state, {}, self.plain)
        return _Old(maker.name, arguments, state or vars(value)["items"], self.plain)

    @staticmethod
    def _rebuilt(maker: Any, is_call: bool, arguments: Any, state: Any) -> Any:
        made = maker(*arguments) if is_call else maker.__new__(maker, *arguments)
        if state is not None and hasattr(made, "__setstate__"):
            made.__setstate__(state)
        elif state is not None:
            vars(made).update(state)
        return made

    @_once
    def new(self, old: Any) -> Any:
        """Return today's form of a record, or of the records in a container."""
        if type(old) in (list, tuple):
            return type(old)(map(self.new, old))
        if type(old) is dict:
            return {key: self.new(item) for key, item in old.items()}
        if not isinstance(old, _Old):
            return old
        if old.KIND in _ALIKE:
            return _BUILD[_ALIKE[old.KIND]](**self._parts(old))
        if "_curves" in old._fields:
            return self._fit(old)
        if convert := _CONVERTERS.get(old.KIND):
            return convert(self, old)
        raise InputError(f"it holds a {old.KIND}, which is no result of rocnreg 0.2.0.")

    def _parts(self, old: _Old, *names: str) -> dict[str, Any]:
        fields = old.FIELDS(*names).items()
        return {_RENAMED.get(name, name.lstrip("_")): self.new(value) for name, value in fields}

    # Fits

    def _fit(self, old: _Old) -> object:
        curves = self._curves(old._curves, old)
        analysis, spec = curves.analysis, curves.analysis.method.spec
        parts = self._parts(old, "call", "newdata", "mcmc", "_criteria", "reg_fun_h")
        newdata = given = parts.get("newdata")
        if newdata is not None and "newdata" not in old.call:  # the default, or `predict`'s
            parts |= {"is_prediction": True} if _is_predicted(curves, newdata) else {}
            given = None
        if spec.method == "glm":
            parts |= old.FIELDS(*_GLM_FIELDS)
        if spec.curve == "surface":
            parts["adjusted"] = old._adjusted and _intervals(old._adjusted)["VUS"]
        if spec.curve == "adjusted" and newdata is not None:
            parts["density_rows"] = analysis.locate(newdata)[1]
        build_fit = _BUILD[f"{spec.curve} {_METHOD_WORDS[spec.method]} fit"]
        return build_fit(
            choices={}, spec=spec, selected=spec, curves=curves, call_newdata=given, **parts
        )

    def _curves(self, old: _Old, fit: _Old | None = None) -> Curves[Any]:
        model = self._model(old.analysis, old.level, old.interval, fit)
        rows = self.new(old.rows)
        curves: Curves[Any] = _BUILD["model"](**model, estimates=_intervals(old), rows=rows)
        return curves

    def _model(self, old: _Old, level: float, interval: str | None, fit: _Old | None) -> Any:
        """Return the parts of format 1's model, from an analysis and any fit that it belongs to."""
        dataset, found = self.new(old.study), dict[str, Any]()
        options: dict[str, Any]
        if old.KIND == "Chains":
            options = {"method": "mixture_regression" if old.designs else "mixture"}
            options |= self._mixture_options(old, fit)
            designs, priors = self.new(old.designs), fit and _by_class(self.new(fit.prior))
            texts = [one.formula for one in _by_class(self.new(fit.fit))] if fit and designs else ()
            dataset = replace(dataset, formulas=_formulas(dataset, designs, texts))
            draws = self.new(old.posterior.models)
            found = {
                "designs": designs,
                "draws": draws,
                "priors": priors or (),
                "prior_is_scaled": False,
            }
        else:
            settings = _settings(old.refit)
            options = _resampled_options(old, settings)
            formulas = settings.get("formulas") or [*filter(None, [settings.get("formula")])]
            sides = [settings[side] for side in ("level", "slope") if side in settings]
            dataset = replace(dataset, formulas=self.new(formulas), curve_formulas=self.new(sides))
            if "regtype" in settings:
                fits = getattr(old.estimator, "plain", old.estimator).fits
                found = {"bandwidths": tuple(one.bandwidths for one in fits)}
        options |= _named_in(dataset) | _asked_of(old, "" if fit is None else fit.call)
        curve: Curve = "specific" if dataset.covariates or dataset.formulas else "pooled"
        curve = "surface" if dataset.order else "adjusted" if dataset.is_adjusted else curve
        if options["method"] == "empirical":
            options["ci_method"] = interval or ("bootstrap" if dataset.order else None)
        spec = FitSpec(curve=curve, defaults="R", ci_level=level, **options)
        flags = {"keeps_percentiles": True, "seeded_as_in_r": False, "level": level, "p": None}
        return dict(dataset=dataset, call=spec, found=found, draws=self._draws(old), **flags)

    def _draws(self, old: _Old) -> dict[str, object] | None:
        if old.draws is None:
            return None
        if old.draws.source.KIND != "Supplied":
            return {"total": old.draws.total, "blocks": self.new(old.draws.blocks)}
        # Today the replicate weights give normal draws, after a refit to the full sample too.
        dataset, stream = self.new(old.study), _BUILD["stream"](0, ())
        blocks = [Block(range(k, k + 1), stream) for k in range(len(dataset.survey.replicates) + 1)]
        return {"total": dataset.replicates(old.draws.total), "blocks": blocks}

    def _mixture_options(self, old: _Old, fit: _Old | None) -> dict[str, Any]:
        options = {"standardise": old.standardised}
        if fit is None:
            mcmc = controls.McmcControl(old.draws.total // old.chains, 0, 1, old.chains)
            return options | {"mcmc": mcmc}
        criteria, density = fit._criteria, self.new(getattr(fit, "_density", None))
        if density is None and fit.dens is not None:
            density = controls.DensityControl(
                True, fit.dens.grid if "grid" in fit.call else None, None
            )
        healthy, _, diseased = fit.call.partition("prior_d=")
        priors = _by_class(self.new(fit.prior))
        texts = [healthy.partition(" prior")[2], diseased]
        given = list(map(_as_given, priors, texts[:1] * 3 if len(priors) > 2 else texts))
        by_name = (
            {"prior": tuple(given)}
            if len(given) > 2
            else dict(zip(("prior_h", "prior_d"), given, strict=False))
        )
        return (
            options
            | by_name
            | {
                "mcmc": self.new(fit.mcmc),
                "density": density if density and density.compute else None,
                "compute_WAIC": bool(criteria.waic),
                "compute_lpml": bool(criteria.lpml),
                "compute_DIC": bool(criteria.dic),
            }
        )

    def _dataset(self, old: _Old) -> Dataset:
        groups, order = old.groups, getattr(old.tag_h, "values", ())
        by_class = [self.new({**g.other_covariates, **g.covariates}) for g in groups]
        used_by = [list(group.covariates) for group in groups]
        members = consecutive([len(group.marker) for group in groups])
        classes = [
            Class(g.name, g.label, m, g.missing) for g, m in zip(groups, members, strict=True)
        ]

        def stacked(name: str) -> Any:
            parts = [getattr(group, name) for group in groups]
            return None if parts[0] is None else np.concatenate(parts)

        dataset = Dataset(
            values=stacked("marker"),
            columns={n: joined([own[n] for own in by_class]) for used in used_by for n in used},
            rows=stacked("rows"),
            outcome=Outcome(old.group, classes, None if order else old.tag_h, order, old.ungrouped),
            used_by=used_by,
            formulas=[self.new(old.formula)] if old.formula else [],
            curve_covariates=old.of_curve,
            subject_codes=stacked("subjects"),
            row_weights=stacked("weights"),
            **self._parts(old, "orientation", "marker", "models", "index", "used_as_factor"),
            **self._parts(
                old, "strata", "cluster", "subject_labels", "survey", "ratings", "stored"
            ),
        )
        if isinstance(old.source, pd.DataFrame):
            rows = np.arange(len(old.index))
            source = privacy.extract(old.source, dataset.named_columns, rows, old.index)
            return replace(dataset, source=source, source_rows=rows)
        # A pooled fit kept a table of polars or Arrow, of which only the clusters are needed.
        order = np.argsort(dataset.rows)
        source = pd.DataFrame(index=old.index[dataset.rows[order]])
        if old.cluster is not None:
            source[old.cluster] = old.subject_labels[stacked("subjects")[order]]
        return replace(dataset, source=source, source_rows=dataset.rows[order])

    def _survey(self, old: _Old) -> object:
        count, replication = len(old.replicate_names), None
        if count:
            self.has_replicate_weights = True
            replication = Replication.from_settings(count, "bootstrap", None, None, None, False)
        return _BUILD["survey"](replication=replication, rank=count, **self._parts(old))

    def _design(self, old: _Old) -> object:
        parts = self._parts(old, "names", "smooth", "_argument", "_layout", "_templates")
        return _BUILD["design"](matrix=ABSENT, transforms=self.new(old._learned), **parts)

    def _regression(self, old: _Old) -> object:
        dataset, group = self.new(old._study), old._group
        place = [one.name for one in dataset.groups].index(group.name)
        members = np.flatnonzero(np.isin(dataset.groups[place].rows, group.rows))
        design = self.new(old._design)
        return _BUILD["regression"](
            "normal", dataset, design, place, group.within, members, old._level
        )

    # Other results

    def _at_cutoffs(self, old: _Old) -> object:
        caption, function, newdata = old._caption, old.call.partition("(")[0], old.newdata
        method = CREDIBLE if caption.bayesian else PERCENTILE
        parts = old.FIELDS("call", "newdata", "ci_level", "criterion") | {
            "intervals": {name: _interval(v, method) for name, v in old._values.items()},
            "caption": _BUILD["caption"](
                label=caption.marker,
                method=function,  # It did not keep the fit's.
                exposure=_exposure(newdata, len(caption.observed)),
                **caption.FIELDS("title", "marker", "observed", "factors", "levels"),
            ),
        }
        if old.KIND == "SurfaceThresholds":
            return _BUILD["pair of cut-offs"](classes=self.new(old._classes), **parts)
        if old.KIND == "OperatingPoints":
            positive = caption.title.partition("positive if ")[2].rpartition(" threshold")[0]
            parts |= old.FIELDS("thresholds", "prevalence")
            return _BUILD["operating points"](counts={}, positive=positive, notes=(), **parts)
        parts |= self._parts(old, "_has_minima", "_targets", "_attained", "_counted")
        is_adjusted = function == "compute_threshold_AROC"
        return _BUILD["cut-offs"](
            choices={}, out_of_bag=old._unseen, is_adjusted=is_adjusted, **parts
        )

    def _comparison(self, old: _Old) -> object:
        parts = self._parts(old, "names", "method", "paired", "newdata", "ci_level", "_table")
        parts |= self._parts(old, "_bayesian", "_factors", "_measures", "_design", "_pilot")
        parts["exposure"], table = _exposure(old.newdata), old._table.copy()
        if old.KIND == "CurveComparison":
            bands = self.new(old._gaps)
            return _BUILD["comparison of curves"](bands=bands, description=old._meaning, **parts)
        is_students = old._design[-1].startswith("Student's")
        kind = "delong" if old.method == "delong" else "student" if is_students else PERCENTILE
        table.insert(list(table).index("se") + 1, "ci_method", CREDIBLE if old._bayesian else kind)
        return _BUILD["comparison"](**parts | {"table": table})

    def _checks(self, old: _Old) -> object:
        curves = self._curves(old._exam.curves)
        return _BUILD["checks"](
            title=old._title,
            marker=curves.analysis.dataset.marker,
            of_surface=bool(curves.analysis.dataset.order),
            check_results=self.new(old._findings),
            context=CheckContext.of_report(curves),
        )

    def _finding(self, old: _Old) -> object:
        group, move, (check,) = old.group, old.move, old.check
        return _BUILD["finding"](
            check=check,
            group=group and GroupOutline.named(group.name, group.label, len(group.marker)),
            shift=move
            and Shift(
                move.area + move.where, move.reported, move.by, move.after, move.size, move.matters
            ),
            amendment=old.allowing,
            consequence=old.harm,
            **old.FIELDS(
                "covariate", "statistic", "value", "p_value", "detected", "problem", "advice"
            ),
        )

    def _predictive_checks(self, old: _Old) -> object:
        recipes = (next(iter(placeholder)) for placeholder in _by_class(old.yrep))
        return _BUILD["predictive checks"](
            markers=tuple(_by_class(old.y)),
            replicates=tuple(self.new(next(iter(recipe))) for recipe in recipes),
            order=getattr(old.y, "_order", ()),
            **self._parts(old, "statistics", "ci_level", "_checks", "_headings", "_marker"),
        )

    def _deferred(self, old: _Old) -> object:
        """0.2.0 kept how to compute a large field, by one of these five functions."""
        (recipe,) = old
        if recipe.KIND == "getattr":
            return deferred(self.new(next(iter(recipe))).to_array)
        function, arguments, *_ = recipe
        if function == "_gaps":
            return deferred(partial(bootstrap_bands, self._compared(arguments[0]), *arguments[1:]))
        if isinstance(function, _Old):
            function, arguments = _dirichlet(next(iter(function))).replayed, self.new(arguments)
            return deferred(partial(function, *arguments))
        today: dict[str, Callable[..., object]] = {
            "estimates": tables.estimate_table,
            "_at_rows": bayesian.densities_at_rows,
            "_without_covariates": bayesian.pooled_densities,
        }
        return deferred(partial(today[function], *self.new(arguments)))

    def _compared(self, old: _Old) -> ComparedFits:
        models = (self._model(analysis, 0.95, None, None) for analysis in old.analyses)
        curves: list[Any] = [_BUILD["model"](**m, estimates={}, rows=NO_COVARIATES) for m in models]
        analyses = [one.analysis for one in curves]
        sets = [PairedSet(s.members, [analyses[i].dataset for i in s.members]) for s in old.sets]
        return ComparedFits(analyses, old.names, sets, None)

    def _mapping(self, old: _Old) -> object:
        if old.KIND == "ByClass":
            return _BUILD["by class"](old._order, self.new(_by_class(old)))
        kind, entries = (
            ("by target", old._tables) if old.KIND == "ByTarget" else ("by stratum", old.FIELDS())
        )
        return _BUILD[kind](list(entries), self.new(list(entries.values())))

    def _stream(self, old: _Old) -> object:
        if old.KIND == "RStream":
            return _BUILD["r stream"](**{name: old.state[name] for name in old.state.dtype.names})
        entropy, _, _, _, spawn_key = old.seed
        return _BUILD["stream"](entropy, spawn_key, self.new(getattr(old, "parts", None)))


_CONVERTERS: dict[str, Callable[[_Migration, _Old], object]] = {
    "Study": _Migration._dataset,
    "Survey": _Migration._survey,
    "Design": _Migration._design,
    "LinearFit": _Migration._regression,
    "Checks": _Migration._checks,
    "Finding": _Migration._finding,
    "PredictiveChecks": _Migration._predictive_checks,
    "_Deferred": _Migration._deferred,
    "Transform": lambda migration, old: _BUILD["transform"](power=migration.new(old._power)),
    "DensityControlAroc": lambda _, old: controls.DensityControlAroc(**old.FIELDS()),
    **dict.fromkeys(("Thresholds", "SurfaceThresholds", "OperatingPoints"), _Migration._at_cutoffs),
    **dict.fromkeys(("Comparison", "CurveComparison"), _Migration._comparison),
    **dict.fromkeys(("ByClass", "ByTarget", "_ByStratum"), _Migration._mapping),
    **dict.fromkeys(("NumpyStream", "JoinedStreams", "RStream"), _Migration._stream),
}


# 0.2.0 kept no specification of a fit, so its options are read off what it did keep.


def _settings(old: Any) -> dict[str, Any]:
    """Gather the options that an estimator had bound into the function that refits it."""
    if not isinstance(old, _Old):
        return {}
    if old.KIND in ("Recipe", "_Smoothing"):
        return old.FIELDS() | _settings(getattr(old, "healthy", None))
    if old.KIND == "getattr":
        return _settings(next(iter(old)))
    _, arguments, keywords, _ = old
    return {n: v for argument in arguments for n, v in _settings(argument).items()} | (
        keywords or {}
    )


def _resampled_options(old: _Old, settings: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {"B": old.draws.total if old.draws else 0}
    if "errors" in settings:
        options |= {"method": "linear", "est_cdf": settings["errors"]}
        if "link" in settings:
            options |= {"method": "glm", "link": settings["link"], "fpf_points": settings["points"]}
    elif "rule" in settings:
        fixed = None if settings["fixed"] is None else tuple(settings["fixed"].ravel().tolist())
        options |= {"method": "kernel_density", "bw": settings["rule"], "bandwidths": fixed}
        if "regtype" in settings:
            options |= {"method": "kernel_regression", "regtype": settings["regtype"]}
    else:
        options["method"] = "empirical" if old.KIND == "Frequentist" else "bayesian_bootstrap"
    if old.scheme.KIND == "Cases" and not old.designs and len(old.scheme.strata) > 1:
        options["resampling"] = "coutcome"
    return options


def _named_in(dataset: Dataset) -> dict[str, Any]:
    """Return the options that name columns, or say how to read them."""
    texts, transform = [formula.text for formula in dataset.formulas], dataset.orientation.transform
    options: dict[str, Any] = {
        "group": dataset.group,
        "tag_h": dataset.outcome.tag_h,
        "order": dataset.order or None,
        "direction": dataset.orientation.direction,
        "transform": transform.name if transform else "none",
        "strata": dataset.strata or None,
        "cluster": dataset.cluster,
    }
    if not texts:
        options |= {"marker": dataset.marker, "covariate": next(iter(dataset.covariates), None)}
    elif dataset.order:
        options["formula"] = tuple(texts)
    else:
        options |= dict(zip(("formula_h", "formula_d"), texts, strict=False))
    for name, side in zip(("formula_roc", "formula_slope"), dataset.curve_formulas, strict=False):
        options[name] = side.text
    if survey := dataset.survey:
        psu, replicates = None if dataset.cluster else survey.psu, tuple(survey.replicate_names)
        kind = "bootstrap" if replicates else None
        control = controls.SurveyControl(
            survey.strata, psu, survey.subset, replicates or None, kind
        )
        options |= {"weights": survey.column, "survey": control}
    return options


def _asked_of(old: _Old, call: str) -> dict[str, Any]:
    request, seed = old.request, re.search(r"[( ]rng=(\d+)[,)]", call)
    return {
        "ties": old.ties,
        "fpf_range": old.span,
        "p": tuple(request.p.tolist()),
        "pauc": request.focus
        and controls.PaucControl(True, request.focus, request.limits, request.scale),
        "check": "check=False" not in call,
        "rng": seed and read_seed(int(seed[1])),
    }


def _as_given(prior: Any, call: str) -> Any:
    """Blank the parts of a prior that were filled in from the data, since `refit` has others."""
    parts = (name for name in ("m0", "S0", "Psi", "nu", "b") if hasattr(prior, name))
    return replace(prior, **{name: None for name in parts if not re.search(rf"\b{name}\b", call)})


def _formulas(dataset: Dataset, designs: Sequence[Any], texts: Sequence[str]) -> list[Any]:
    """A mixture kept each model's design. Only a fit, and not its checks, kept the text too."""
    formulas = list(dataset.formulas)
    for k, design in enumerate(designs[1:], 1):
        terms = " + ".join(dict.fromkeys(term or "1" for term in design.terms))
        left, columns = (
            formulas[0].text.partition(" ~ ")[0],
            [*dataset.marker_columns, *dataset.used_by[k]],
        )
        formula = parse_formula(
            f"{left} ~ {terms}", argument=design._argument, columns=columns, group=dataset.group
        )
        formulas.append(replace(formula, text=texts[k]) if texts else formula)
    return formulas


def _is_predicted(curves: Curves[Any], newdata: pd.DataFrame) -> bool:
    try:
        default = curves.analysis.locate(None)[0]
    except InputError:
        return True
    return not (curves.analysis.dataset.is_adjusted or default.equals(newdata))


def _intervals(old: _Old) -> dict[str, Interval]:
    analysis, values = old.analysis, dict(old.parameters)
    is_surface, is_survey = len(analysis.study.groups) > 2, analysis.study.survey is not None
    values |= {"VUS": old.auc} if is_surface else {"ROC": old.roc, "AUC": old.auc}
    values |= {} if old.pauc is None else {"pAUC": old.pauc}
    errors = {name: values.pop(f"standard error of {name}", None) for name in list(values)}
    errors["coefficients"] = values.pop("standard errors", None)

    def method(name: str) -> str:
        if analysis.KIND in ("Chains", "BayesianBootstrap"):
            return CREDIBLE
        if is_area(name) and (old.interval or is_survey):
            return str(old.interval or "logit")
        return "expanded percentile" if is_survey else PERCENTILE

    return {name: _interval(one, method(name), errors[name]) for name, one in values.items()}


def _interval(values: Any, method: str, se: Any = None) -> Interval:
    interval = Interval(values) if se is None else Interval(values, se[0])
    return replace(interval, method=np.array(method, object)) if interval.has_limits else interval


def _by_class(field: Any) -> list[Any]:
    """Return the values of a pair or of three classes, old or new; or one group's, in a list."""
    if hasattr(field, "_values"):
        return list(field._values.values())
    return (
        [one for one in (field.h, field.d) if one is not None] if hasattr(field, "h") else [field]
    )


def _dirichlet(old: _Old) -> DirichletWeights[Any]:
    units = [np.arange(sum(old.strata))[own] for own in old.units]
    classes = [Class("", None, rows, ABSENT) for rows in consecutive(list(map(len, units)))]
    return DirichletWeights(ABSENT, [Outcome("", classes)], old.strata, np.concatenate(units))


def _exposure(newdata: pd.DataFrame | None, subjects: float = np.inf) -> privacy.Exposure:
    """With no dataset to look in, rows that have labels, or are as many, pass for subjects."""
    is_grid = newdata is None or (is_numbered(newdata.index) and len(newdata) < subjects)
    return "" if is_grid else "rows"
