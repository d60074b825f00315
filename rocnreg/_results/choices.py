"""The line that says where a result's defaults were not ROCnReg's."""

from __future__ import annotations

from collections.abc import Mapping

from rocnreg._data.call_text import as_typed


def choices_line(choices: Mapping[str, object]) -> list[str]:
    """As the arguments that would make the same choices; no line if there were none."""
    listed = ", ".join(f"{name}={as_typed(value)}" for name, value in choices.items())
    return [f"Chosen for these data, unlike in ROCnReg: {listed}"] if choices else []
