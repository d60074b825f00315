"""The zip around a saved result: written whole or not at all, and checked before it is used."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from rocnreg._arrays import memory_limit
from rocnreg._errors import InputError
from rocnreg._pickles import version

FORMAT = 1

_MANIFEST, _MANIFEST_BYTES = "rocnreg.json", 2**16
# The memory that a byte of a member takes, once it is read and made into a result.
_GROWTH = {".json": 30, ".npy": 3}
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)


def write(path: Path, members: Mapping[str, bytes]) -> None:
    """Write beside `path`, and rename. So a failure leaves any older file as it was."""
    manifest = {"format": FORMAT, "version": version(), **_fingerprint(members)}
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(partial, "xb") as file:
            if path.exists():  # Before any row is written, since the old file may be private.
                shutil.copymode(path, partial)
            with zipfile.ZipFile(file, "w") as archive:
                for name, content in {_MANIFEST: json.dumps(manifest).encode(), **members}.items():
                    entry = zipfile.ZipInfo(name)  # With no date, equal results give equal files.
                    entry.external_attr = 0o644 << 16
                    archive.writestr(entry, content, zipfile.ZIP_DEFLATED, _effort(content))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise type(error)(error.errno, f"Nothing was saved: {error.strerror}", str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """A rename would replace a device or a read-only file without a word."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Nothing was saved: there is no folder {str(path.parent)!r}.")
    if path.exists() and not path.is_file():
        raise InputError(f"{str(path)!r} is a folder or a device. Give the name of a file.")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"Nothing was saved: {str(path)!r} is read-only.")


def read(path: Path) -> tuple[dict[str, bytes], str]:
    """Return the members but the manifest, and the version that wrote them."""
    name = repr(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _read_manifest(archive, name)
            entries = [entry for entry in archive.infolist() if entry.filename != _MANIFEST]
            need = sum(e.file_size * _GROWTH.get(Path(e.filename).suffix, 1) for e in entries)
            require_room(need, name)
            is_whole = manifest.get("bytes") == sum(entry.file_size for entry in entries)
            members = {e.filename: _unpack(archive, e) for e in entries if is_whole}
    except _ZIP_ERRORS as error:
        raise InputError(
            f"{name} is truncated or damaged ({error}). Copy it again from where it was saved."
        ) from None
    if not _fingerprint(members).items() <= manifest.items():
        raise InputError(
            f"{name} was altered after it was saved: its contents do not match its checksum."
        )
    return members, str(manifest.get("version"))


def require_room(need: int, name: str) -> None:
    if need > (limit := memory_limit()):
        raise InputError(
            f"{name} would unpack to take {need / 1e9:,.1f} GB, too much for the "
            f"{limit / 1e9:,.1f} GB of memory here."
        )


def _read_manifest(archive: zipfile.ZipFile, name: str) -> dict[str, object]:
    if _MANIFEST not in archive.namelist():
        raise InputError(f"{name} is a zip file, but no saved result: it has no {_MANIFEST}.")
    entry = archive.getinfo(_MANIFEST)
    try:
        text = _unpack(archive, entry) if entry.file_size <= _MANIFEST_BYTES else b""
        manifest = dict(json.loads(text))
        is_later = manifest["format"] > FORMAT
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{name} was altered: its {_MANIFEST} cannot be read.") from None
    if is_later:
        raise InputError(
            f"{name} is in format {manifest['format']}, from a later release of rocnreg "
            f"({manifest.get('version')}). This is {version()}, which reads up to format {FORMAT}: "
            "upgrade it."
        )
    if manifest["format"] < 1:
        raise InputError(f"{name} was altered: there is no format {manifest['format']}.")
    return manifest


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """Read no more than the size declared. Only deflate can be stopped there."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile(f"{entry.filename} is not compressed by deflate")
    with archive.open(entry) as member:
        return member.read(entry.file_size)


def _fingerprint(members: Mapping[str, bytes]) -> dict[str, object]:
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(f"{name}\n{len(members[name])}\n".encode())
        digest.update(members[name])
    return {"bytes": sum(map(len, members.values())), "sha256": digest.hexdigest()}


def _effort(content: bytes) -> int:
    """Large arrays shrink little more at a higher level, which takes several times as long."""
    return 1 if len(content) > 2**18 else 9
