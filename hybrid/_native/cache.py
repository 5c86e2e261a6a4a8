"""Compiled kernels on disk, one file for each.

Numba's own cache numbers its files, takes no lock and never compares a file with its key, so a failed write
or two writers can leave it serving another kernel. Here a file is named after its key, appears whole or not
at all, and carries a checksum of its key and content. Whatever does not match is compiled again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache

log = logging.getLogger("hybrid.compile")


class KernelCache(FunctionCache):
    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        path, key = self._place(signature, target_context.codegen())
        if (content := read_verified(path, key)) is not None:
            with contextlib.suppress(Exception):
                return self._impl.rebuild(target_context, pickle.loads(content))
        log.info("compiling %s", self._py_func.__name__.strip("_").replace("_", " "))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        path, key = self._place(signature, compiled.codegen)
        with contextlib.suppress(OSError):  # a full disk costs the next process time, and nothing else
            self._impl.locator.ensure_cache_path()
            write_whole(path, key, serialize.dumps(self._impl.reduce(compiled)))

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """A kernel's file is replaced when its source changes. Machines that share a disk have one each."""
        function = self._py_func
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        variant = repr(
            (function.__module__, function.__qualname__, str(signature), codegen.magic_tuple(), versions)
        ).encode()
        name = f"{function.__name__}-{hashlib.sha256(variant).hexdigest()[:16]}.kernel"
        return Path(self._impl.locator.get_cache_path(), name), variant + _source_digest(function.__module__)


def read_verified(path: Path, key: bytes) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if hashlib.sha256(key + content).digest() == checksum else None


def write_whole(path: Path, key: bytes, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(key + content).digest() + content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@functools.cache
def _source_digest(module: str) -> bytes:
    """A hash of the module and its imports from the package, since a kernel holds its helpers' code."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = re.findall(rb"^from (hybrid\.\S+) import", source, re.MULTILINE)
    return hashlib.sha256(source + b"".join(_source_digest(name.decode()) for name in imported)).digest()
