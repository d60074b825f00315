"""Finding ROCnReg's data files: in the user's folder, in the cache, or by download."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from rocnreg._errors import InputError

# The files are under the GPL, so they are fetched from their source and not shipped.
ADDRESS = "https://raw.githubusercontent.com/cran/ROCnReg/1.0-9/data/"
CHECKSUMS = {
    "endosyn.rda": "4b326e9e1c36d438c398a33a47bc05d9d0ea9b9fa817283d3ab0f46d387455cc",
    "psa.rda": "c3117e3921632c1db2e246e08ea669a6e4e4c915f2a9465050dd103cfc18b438",
}
_TIMEOUT_SECONDS = 30


class WrongFileError(InputError, OSError):
    """Either kind catches it."""


def locate(name: str) -> Path:
    """Return the path of a data file whose checksum is right."""
    if folder := os.environ.get("ROCNREG_DATA"):
        return _from_folder(Path(folder).expanduser() / name)
    import pooch

    cache = Path(pooch.os_cache("rocnreg"))
    by_hand = (
        f"Get {ADDRESS}{name} some other way and put it in {cache}, or in a folder named by the "
        "environment variable ROCNREG_DATA."
    )
    try:
        path = pooch.retrieve(
            ADDRESS + name,
            known_hash=f"sha256:{CHECKSUMS[name]}",
            fname=name,
            path=cache,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except OSError as error:
        raise OSError(f"Could not download {name} ({type(error).__name__}). {by_hand}") from error
    except ValueError as error:
        raise WrongFileError(
            f"The download of {name} has the wrong SHA-256 checksum and was discarded. {by_hand}"
        ) from error
    return Path(path)


def _from_folder(path: Path) -> Path:
    source = ADDRESS + path.name
    if not path.is_file():
        raise FileNotFoundError(
            f"ROCNREG_DATA names the folder {path.parent}, which has no {path.name}. Put {source} "
            "there, or unset the variable to have it downloaded."
        )
    if hashlib.sha256(path.read_bytes()).hexdigest() != CHECKSUMS[path.name]:
        raise WrongFileError(
            f"{path} has the wrong SHA-256 checksum, so it is damaged or not the file of ROCnReg "
            f"1.0-9. Replace it with {source}."
        )
    return path
