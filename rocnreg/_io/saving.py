"""The steps of saving a result and of loading one."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from rocnreg._data.arguments import shown
from rocnreg._errors import InputError, warn, withheld
from rocnreg._io import archive, encoding, redaction
from rocnreg._io.kinds import KINDS
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pickles import version
from rocnreg._results.base import Fit
from rocnreg._results.combination import Combination


def save(result: Any, path: object, keeps_data: bool) -> None:
    file = _read_path(path).resolve()  # A link stays one, and its target is replaced.
    archive.require_writable(file)
    has_own_model = isinstance(result, Combination) and result._panel.scorer.model is not None
    with withheld():  # The result gave its warnings when it was made.
        result = redaction.redact(result, keeps_data=keeps_data)
        members = encoding.encode({"table": _table(result), "result": result}, KINDS)
    archive.write(file, members)
    if has_own_model:
        warn("A file holds no code, so the loaded panel will lack your model, and cannot score.")


def load(path: object) -> Any:
    file = _read_path(path)
    with open(file, "rb") as stream:
        is_zip = stream.read(3) in (b"PK\x03", b"PK\x05")  # the second, if it has no members
    if not is_zip:
        from rocnreg._io.pickles_of_0_2 import migrate

        return migrate(file)
    members, writer = archive.read(file)
    try:
        with withheld(), Scheduler(progress=False):
            return encoding.decode(members, "result", KINDS)
    except Exception as error:
        advice = "" if writer == version() else f" It is from version {writer}: try that one."
        raise InputError(
            f"{str(file)!r} holds no result that rocnreg {version()} can build ({error!r}).{advice}"
        ) from error


def _read_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {shown(path)}.")
    return Path(path).expanduser()


def _table(result: Any) -> pd.DataFrame | None:
    """Return the main numbers, for those who read the file without this package."""
    if not isinstance(result, Fit):
        return result.to_frame() if hasattr(result, "to_frame") else None
    with suppress(InputError):  # A curve that was fitted in part has no area.
        return result.to_frame(summary=True)
    return None
