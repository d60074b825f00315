"""When the progress bar shows."""

import io
import os
import pty
import sys
import termios
from types import SimpleNamespace

import pytest
from fits import quick_fit
from tqdm import tqdm

from rocnreg._parallel import scheduler


@pytest.fixture
def slow(monkeypatch):
    """Any work counts as slow."""
    monkeypatch.setattr(scheduler, "_QUIET_SECONDS", 0.0)


@pytest.fixture
def on_terminal(sim, monkeypatch):
    """Run a fit with a terminal as stderr, and return what it shows."""

    def shown(**options):
        screen, device = pty.openpty()
        termios.tcsetwinsize(device, (24, 80))
        with open(device, "w") as stderr, open(screen, "rb", 0) as reader:
            with monkeypatch.context() as patch:
                patch.setattr(sys, "stderr", stderr)
                quick_fit("AROC_sp", sim, **options)
            print("END", file=stderr, flush=True)
            text = b""
            while b"END" not in text:
                text += os.read(reader.fileno(), 4096)
        return text.decode()

    return shown


@pytest.mark.usefixtures("slow")
@pytest.mark.parametrize(("wanted", "shown"), [(None, True), (True, True), (False, False)])
def test_slow_work_on_a_terminal(on_terminal, wanted, shown):
    assert ("Draws:" in on_terminal(progress=wanted)) is shown


@pytest.mark.parametrize(("wanted", "shown"), [(None, False), (True, True)])
def test_quick_work_on_a_terminal(on_terminal, monkeypatch, wanted, shown):
    monkeypatch.setattr(scheduler, "_QUIET_SECONDS", 1e6)
    assert ("Draws:" in on_terminal(progress=wanted)) is shown


@pytest.mark.usefixtures("slow")
@pytest.mark.parametrize(("wanted", "shown"), [(None, False), (True, True), (False, False)])
def test_slow_work_when_piped(sim, capsys, wanted, shown):
    quick_fit("pooledROC_dpm", sim, progress=wanted)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("Sampling:" in err) is shown


@pytest.mark.usefixtures("slow")
@pytest.mark.parametrize(("name", "parts"), [("Bare", {}), ("SpyderShell", {"display_pub": None})])
def test_slow_work_in_a_notebook_that_cannot_redraw(sim, capsys, monkeypatch, name, parts):
    shell = type(name, (), {"kernel": object(), **parts})()
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    quick_fit("AROC_sp", sim)
    assert "Draws:" in capsys.readouterr().err


@pytest.mark.parametrize("wanted", [None, True])
@pytest.mark.parametrize("closed", [False, True])
def test_a_process_without_stderr(sim, monkeypatch, wanted, closed):
    expected, stream = list(quick_fit("AROC_sp", sim).AUC), io.StringIO()
    stream.close()
    monkeypatch.setattr(sys, "stderr", stream if closed else None)
    assert list(quick_fit("AROC_sp", sim, progress=wanted).AUC) == expected


@pytest.mark.parametrize("workers", [{}, {"parallel": "threads", "ncpus": 2}])
@pytest.mark.parametrize("name", ["pooledROC_dpm", "cROC_kernel"])
def test_every_bar_ends_full(sim, monkeypatch, name, workers):
    bars = []
    monkeypatch.setattr(tqdm, "__enter__", lambda bar: bars.append(bar) or bar)
    quick_fit(name, sim, progress=True, **workers)
    assert bars
    assert [bar.n for bar in bars] == [bar.total for bar in bars]
