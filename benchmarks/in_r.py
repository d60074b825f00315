"""Times work in an installed R package. ROCnReg's slow fits are shortened, and scaled up."""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from workloads import Workload

_FEW_REPLICATES = 20
_CHAIN_SHARE = 10

_SCRIPT = """
suppressMessages(library({package})); options(np.messages = FALSE); set.seed(1)
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
{before}
cat("\\n", system.time(capture.output({work}))[["elapsed"]])
"""


def available(package: str = "ROCnReg") -> bool:
    command = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def seconds(workload: Workload) -> tuple[float, bool]:
    """The time, and whether it was scaled."""
    if "B" not in workload.arguments:
        chain = {"nsave": 8000 // _CHAIN_SHARE, "nburn": 2000 // _CHAIN_SHARE}
        return _CHAIN_SHARE * _run(workload, mcmc=chain), True
    if "kernel" not in workload.function:
        return _run(workload), False
    fixed, few = _run(workload, B=0), _run(workload, B=_FEW_REPLICATES)
    return fixed + (few - fixed) * workload.arguments["B"] / _FEW_REPLICATES, True


def timed(package: str, work: str, data: pd.DataFrame, before: str = "") -> float:
    """The seconds that R takes for `work`, in which the table is called `data`."""
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder, "data.csv"), Path(folder, "time.R")
        data.to_csv(file, index=False)
        script.write_text(_SCRIPT.format(package=package, before=before, work=work))
        done = subprocess.run(["Rscript", script, file], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def _run(workload: Workload, **changes: Any) -> float:
    given = {"group": "cvd_idf", "tag_h": 0, **workload.arguments, **changes}
    call = f"{workload.function.replace('_', '.')}(data = data, {_arguments(given)})"
    if workload.youden:
        youden = 'compute.threshold.pooledROC(fit, "YI")'
        return timed("ROCnReg", youden, workload.data(), before=f"fit <- {call}")
    return timed("ROCnReg", f"summary({call})", workload.data())


def _arguments(given: dict[str, Any]) -> str:
    return ", ".join(f"{name.replace('_', '.')} = {_value(v, name)}" for name, v in given.items())


def _value(value: Any, name: str = "") -> str:
    if name == "newdata":
        return f"data.frame({_arguments(value)}, stringsAsFactors = TRUE)"
    if isinstance(value, dict):
        return f"list({_arguments(value)})"
    if isinstance(value, list):
        return f"c({', '.join(map(_value, value))})"
    return str(value).upper() if isinstance(value, bool) else json.dumps(value)
