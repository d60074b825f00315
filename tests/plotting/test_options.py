"""Keywords, styles, text, refusals, and when a figure appears."""

import io
import pickle
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase, FigureManagerBase

import rocnreg
from rocnreg import InputError

LONG_NAME = "Age at the first visit, in years"


def test_r_keywords(fitted, drawn):
    ax = rocnreg.plot(
        fitted("pooledROC_emp"),
        main="Title",
        xlab="1 - Sp",
        ylab="Se",
        xlim=(0, 0.5),
        col="grey40",
        lty=2,
        lwd=2,
        cex_lab=1.5,
        cex_axis=2,
        cex=1.2,
        ask=False,
        devnew=False,
        type="s",
        las=1,
        **{"cex.main": 2},
    )
    (line,) = drawn.lines(ax)
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("Title", "1 - Sp", "Se")
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("0.4", "--", 3)
    sizes = [one.get_fontsize() for one in (ax.title, ax.xaxis.label, ax.get_xticklabels()[0])]
    assert (sizes, ax.get_xlim()) == ([24, 15, 20], (0, 0.5))


@pytest.mark.usefixtures("with_layout")
def test_line_keywords(fitted, drawn):
    ax = fitted("cROC_sp").plot("roc", c="k", lw=4, figsize=(5, 3))
    assert {(line.get_color(), line.get_linewidth()) for line in drawn.lines(ax)} == {("k", 4)}
    assert len({line.get_linestyle() for line in drawn.lines(ax)}) == 3
    assert ax.figure.get_size_inches().tolist() == [5, 3]


def test_style_is_followed_and_left_alone(fitted, drawn):
    with plt.style.context(["dark_background", {"axes.prop_cycle": mpl.cycler(color=["gold"])}]):
        before = dict(mpl.rcParams)
        ax = fitted("pooledROC_emp").plot()
        fitted("cROC_sp").plot()
        assert dict(mpl.rcParams) == before
    assert (ax.lines[0].get_color(), drawn.lines(ax)[0].get_color()) == ("white", "gold")


def test_labels_on_given_axes_stay(fitted):
    ax = plt.subplot(xlabel="Mine", title="Also mine")
    fitted("pooledROC_emp").plot(ax=ax)
    assert (ax.get_xlabel(), ax.get_title()) == ("Mine", "Also mine")


def test_users_text_stays_text(linear, sim):
    data = sim.assign(**{"$a^$": sim["age"], "_s": np.where(sim["sex"] == "male", "$1-$2", "_b")})
    ax = linear("y ~ `$a^$` + `_s`", data, B=0).plot("auc", main=r"$\nonsense$")
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    for written in ("$a^$", "_s = $1-$2", "_s = _b", r"$\nonsense$"):
        assert f"{written}</text>" in file.getvalue()


def test_text_is_escaped_for_tex(fitted):
    ax = plt.subplot()
    with mpl.rc_context({"text.usetex": True}):
        fitted("pooledROC_emp").plot(ax=ax, xlab="95% a_b < $")
    assert ax.get_xlabel() == r"95\% a\_b \textless{} \$"


@pytest.mark.usefixtures("with_layout")
@pytest.mark.parametrize(
    ("covariates", "kind"),
    [
        *(("centre", kind) for kind in (None, "roc", "auc")),
        *((f"centre + `{LONG_NAME}`", kind) for kind in (None, "roc", "auc", "heatmap")),
    ],
)
def test_long_labels_stay_inside_the_figure(linear, sim, covariates, kind):
    centres = [f"University Hospital of a distant place, number {k}" for k in range(6)]
    data = sim.assign(centre=np.resize(centres, len(sim)))
    data[LONG_NAME] = np.resize(np.arange(20, 75, 11), len(sim))
    figure = linear(f"y ~ {covariates}", data, B=0, p=np.linspace(0, 1, 5)).plot(kind).figure
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert (box.min > -0.02).all()
    assert (box.max < figure.get_size_inches() + 0.02).all()


@pytest.mark.parametrize(
    ("name", "given", "error", "message"),
    [
        ("pooledROC_emp", {"kind": "trace"}, InputError, "'trace'.*pooledROC_dpm.*are 'roc'."),
        ("pooledROC_dpm", {"kind": "regression"}, InputError, "'roc', 'density', 'trace', 'qq'"),
        ("cROC_sp", {"kind": "heat"}, InputError, "Did you mean 'heatmap'"),
        ("cROC_sp", {"kind": "pauc"}, InputError, "with a partial area"),
        ("cROC_sp", {"at": {"agee": 1}}, InputError, "Did you mean 'age'"),
        ("cROC_sp", {"at": {"age": []}}, InputError, "no value for 'age'"),
        ("cROC_sp", {"at": {"age": "old"}}, InputError, "'old'"),
        ("cROC_sp", {"at": [30]}, TypeError, "at must be a dict"),
        ("cROC_sp", {"group": "h"}, InputError, "group goes with"),
        ("cROC_sp", {"cmap": "nope"}, InputError, "cmap.*'nope'"),
        ("cROC_bnp", {"kind": "qq", "at": {"age": 40}}, InputError, "does not depend"),
        ("AROC_bnp", {"kind": "qq", "group": "d"}, InputError, "group must be one of 'h'"),
        ("AROC_sp", {"at": {"age": 40}}, InputError, "does not depend"),
        ("AROC_sp", {"colour": "red"}, TypeError, "'colour'. Did you mean 'color'"),
        ("AROC_sp", {"color": "nope"}, InputError, "color cannot be 'nope'"),
        ("AROC_sp", {"col": 2, "color": "red"}, TypeError, "another keyword"),
        ("AROC_sp", {"xlim": (0, 1, 2)}, InputError, "xlim must be two"),
        ("AROC_sp", {"cex": -1}, InputError, "cex must be greater"),
        ("AROC_sp", {"ax": "left"}, TypeError, "ax must be"),
    ],
)
def test_refusals_come_before_any_figure(fitted, name, given, error, message):
    with pytest.raises(error, match=message):
        fitted(name).plot(**given)
    assert not plt.get_fignums()


def test_unsuitable_axes_are_left_empty(fitted):
    ax = plt.subplot()
    with pytest.raises(InputError, match='projection="3d"'):
        fitted("cROC_sp").plot("surface", ax=ax)
    with pytest.raises(InputError, match="2 panels, but ax holds 1"):
        fitted("pooledROC_dpm").plot("density", ax=ax)
    assert not ax.has_data()


def test_interrupted_drawing_leaves_no_figure(fitted, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(Axes, "plot", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fitted("AROC_sp").plot()
    assert not plt.get_fignums()


def test_figures_can_be_pickled(fitted):
    assert len(pickle.loads(pickle.dumps(fitted("cROC_sp").plot())).axes) == 2


def test_a_window_opens_at_a_prompt_only(fitted, monkeypatch):
    shown = []
    monkeypatch.setattr(FigureCanvasBase, "required_interactive_framework", "headless")
    monkeypatch.setattr(FigureManagerBase, "show", lambda manager: shown.append(manager))
    fitted("AROC_sp").plot()
    assert not shown
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    ax = fitted("AROC_sp").plot()
    assert shown == [ax.figure.canvas.manager]
