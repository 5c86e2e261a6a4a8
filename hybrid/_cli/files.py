"""Output files: tried before the run, and afterwards replaced whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path


def resolved(name: str | Path) -> Path:
    """The file that a name leads to, so that a link is written through and not replaced."""
    return Path(os.path.realpath(os.path.expanduser(name)))


def check_distinct(names: Mapping[str, str | Path | None]) -> None:
    roles: dict[Path, str] = {}
    for role, name in names.items():
        if name is not None and (other := roles.setdefault(resolved(name), role)) != role:
            raise ValueError(f"{other} and {role} are both {name}; give each a file of its own")


def check_writable(option: str, name: str) -> None:
    try:
        reason = _obstacle(name)
    except OSError as error:
        reason = error.strerror
    if reason:
        raise ValueError(f"cannot write {option} {name}: {reason}")


def _obstacle(name: str) -> str | None:
    path = resolved(name)
    if path.is_dir() or name.endswith(("/", os.sep)):
        return "that is a folder; expected the name of a file"
    if os.path.exists(name) and not path.is_file():
        return "that is not an ordinary file"
    if path.exists() and not os.access(path, os.W_OK):
        return "the file is read-only"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    with _scratch(path) as scratch:
        Path(scratch, path.name).touch()
    return None


def write_whole(name: str, write: Callable[[Path], object]) -> None:
    """Have `write` make a draft beside the file, and only then put it in the file's place."""
    path = resolved(name)
    try:
        with _scratch(path) as scratch:
            draft = Path(scratch, Path(name).name)
            write(draft)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        number = getattr(error, "errno", None)
        raise OSError(f"cannot write {name}: {os.strerror(number) if number else error}") from None


def write_or_rescue(name: str, write: Callable[[Path], object]) -> None:
    """What cannot be written there goes to the folder for temporary files, and the error says so."""
    try:
        write_whole(name, write)
    except OSError as error:
        try:
            rescued = str(Path(tempfile.mkdtemp(prefix="hybrid-"), Path(name).name))
            write_whole(rescued, write)
        except OSError:
            raise error from None
        raise OSError(f"{error}; the results are in {rescued} instead") from None


def _scratch(path: Path) -> tempfile.TemporaryDirectory[str]:
    # A file in a folder of its own gets the usual permissions, which a temporary file does not.
    return tempfile.TemporaryDirectory(prefix=".hybrid-", dir=path.parent, ignore_cleanup_errors=True)
