"""Back up and restore, straight on the database."""

import os
import sys
import tempfile
from pathlib import Path

from service.formats.backup import Contents
from service.model.errors import Refusal
from service.store.admin.backup.dump import dump
from service.store.admin.backup.load import load

__all__ = ["dump", "load", "save"]

_GZIP = b"\x1f\x8b"


def save(url: str, path: Path, *, overwrite: bool) -> Contents:
    """The file appears whole or not at all, and only its owner can read it."""
    path = path.resolve()
    if path.exists():
        if not _may_be_a_backup(path):  # the database itself, say
            raise Refusal("file_exists", f"{path} exists and is not a backup; choose another name")
        if not overwrite:
            raise Refusal("file_exists", f"{path} exists; choose another name, or add --overwrite")
    descriptor, name = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent)
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            contents = dump(url, file)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(path.parent)
    return contents


def _may_be_a_backup(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_GZIP)) in (_GZIP, b"")


def _sync_folder(folder: Path) -> None:
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
