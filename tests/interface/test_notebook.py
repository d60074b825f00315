"""A notebook, run by a real kernel."""

import nbclient
import nbformat
import pytest

CELLS = {
    "start": """
import rocnreg
from rocnreg._parallel import scheduler
scheduler._QUIET_SECONDS = 0  # any work counts as slow
data = rocnreg.datasets.load_simulated()
def fitted(**options):
    rows = {"age": [40, 60]}
    return rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, rows, check=False, **options)
""",
    "batch": "fit = fitted()",
    "asked": "print('before')\nfor _ in range(3): fitted(progress=True)\nprint('after')",
    "live": "fit = fitted()",
    "live, in threads": """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool:
    fits = list(pool.map(lambda _: fitted(parallel="threads", ncpus=2), range(2)))
""",
    "live and unwanted": "fit = fitted(progress=False)",
    "live and failing": """
from rocnreg._interface.notebook import status
status.write("compiling")
raise ValueError
""",
    "nowhere to keep code": """
from rocnreg._compiled import jit as compiling
compiling.announce_compiling.set(True)
compiling._watcher.announced = False
compiling.jit(eval("lambda: 1", {"__name__": "rocnreg.sourceless"}))();
""",
    "shown": "fit",
    "drawn": "fit.plot('roc');",
    "a figure": "fit.plot()",
    "an axes": "fit.plot('auc')",
    "a figure that is kept": "figure = fit.plot()",
    "the kept figure": "figure",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Each cell's outputs as they are saved, and all that was on display while it ran."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    seen = {name: [] for name in CELLS}

    class Client(nbclient.NotebookClient):
        def process_message(self, message, cell, place):
            seen[list(CELLS)[place]].append(message["content"].get("data", {}).get("text/plain"))
            return super().process_message(message, cell, place)

    def attend(cell, cell_index):
        client.kc.allow_stdin = list(CELLS)[cell_index].startswith("live")

    client = Client(notebook, allow_errors=True, on_cell_start=attend, startup_timeout=300)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND")
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        client.execute()
    saved = dict(zip(CELLS, (cell.outputs for cell in notebook.cells), strict=True))
    return saved, {name: " ".join(filter(None, texts)) for name, texts in seen.items()}


def test_bars_show_while_someone_watches_and_leave_nothing_behind(run):
    saved, seen = run
    blank = {"text/plain": ""}
    assert saved["start"] == saved["batch"] == saved["live and unwanted"] == []
    watched = [name for name, text in seen.items() if "Draws:" in text]
    assert watched == ["asked", "live", "live, in threads"]
    assert [one.get("data") for one in saved["live, in threads"]] == [blank]
    assert [one.get("text") or one.data for one in saved["asked"]] == ["before\n", blank, "after\n"]
    assert [one.data for one in saved["live"]] == [blank]
    assert "compiling" in seen["live and failing"]
    assert [one.get("data") for one in saved["live and failing"]] == [blank, None]

    (table,), (figure,) = saved["shown"], saved["drawn"]
    assert "<td>60</td><td>0.823" in table.data["text/html"]
    assert "image/png" in figure.data


@pytest.mark.parametrize("cell", list(CELLS)[-4:])
def test_each_figure_is_shown_once(run, cell):
    assert sum("image/png" in one.get("data", {}) for one in run[0][cell]) == 1


def test_advice_on_the_cache_stays(run):
    (notice,) = run[0]["nowhere to keep code"]
    assert "set NUMBA_CACHE_DIR" in notice.text
