"""Times a workload in an installed ROCnReg. The slow ones are shortened, and scaled up."""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from workloads import Workload

_FEW_REPLICATES = 20
_CHAIN_SHARE = 10

_SCRIPT = """
suppressMessages(library(ROCnReg)); options(np.messages = FALSE); set.seed(1)
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
seconds <- system.time(capture.output(summary(fit <- {call})))[["elapsed"]]
if ({youden}) seconds <- system.time(compute.threshold.pooledROC(fit, "YI"))[["elapsed"]]
cat(seconds)
"""


def available() -> bool:
    command = ["Rscript", "-e", "library(ROCnReg)"]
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


def _run(workload: Workload, **changes: Any) -> float:
    given = {"group": "cvd_idf", "tag_h": 0, **workload.arguments, **changes}
    call = f"{workload.function.replace('_', '.')}(data = data, {_arguments(given)})"
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data.csv"), Path(folder, "time.R")
        workload.data().to_csv(data, index=False)
        script.write_text(_SCRIPT.format(call=call, youden=_value(workload.youden)))
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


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
