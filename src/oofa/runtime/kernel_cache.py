"""The cache of compiled kernels on disk, in the folders that numba chooses.

numba's own cache looks only at the file that defines a kernel, so it goes on running the old code
of a callee that has changed. It also shares an index between processes, and trusts what it reads.
Here each compiled kernel is one file, sealed with a hash of its content and of every source that
went into it. A file that is missing, stale, damaged or unwritable just means compiling.
"""

import ast
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_SEAL_BYTES = 32


def attach_cache(dispatcher: Any) -> None:
    """Cache the dispatcher's code, if its sources can be read and some folder can be written."""
    function = dispatcher.py_func
    with suppress(RuntimeError, OSError, KeyError, SyntaxError):
        store: Any = FunctionCache(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        sources = source_digest(function.__module__)
        store._cache_file = _SealedFiles(Path(store.cache_path), name, sources)
        store._guard_against_spurious_io_errors = lambda: suppress(OSError)
        dispatcher._cache = store


@cache
def source_digest(module: str) -> bytes:
    """A hash of a loaded module and of all that it imports from its package, however indirectly."""
    package = module.partition(".")[0]
    digests, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in digests:
            digests[name], imported = _source(name)
            waiting += [other for other in imported if other.partition(".")[0] in (package, "oofa")]
    return hashlib.sha256(repr(sorted(digests.items())).encode()).digest()


@cache
def _source(name: str) -> tuple[str, list[str]]:
    """The hash of a module's file, and the loaded modules that it names among its globals."""
    module = sys.modules[name]
    path = getattr(module, "__file__", None)
    text = Path(path).read_bytes() if path else b""
    imported = _imports(ast.parse(text), module.__package__)
    return hashlib.sha256(text).hexdigest(), [other for other in imported if other in sys.modules]


def _imports(node: ast.AST, package: str | None) -> Iterator[str]:
    """What a kernel could reach: imports inside a function or for type checkers do not count."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            home = resolve_name("." * child.level + (child.module or ""), package)
            yield from (home, *(f"{home}.{alias.name}" for alias in child.names))
        elif isinstance(child, ast.Try | ast.ExceptHandler) or (
            isinstance(child, ast.If) and "TYPE_CHECKING" not in ast.unparse(child.test)
        ):
            yield from _imports(child, package)


class _SealedFiles:
    """Stands in for numba's index and data files. A key holds the signature and the processor."""

    def __init__(self, folder: Path, name: str, sources: bytes) -> None:
        self._folder, self._name, self._sources = folder, name, sources

    def load(self, key: Any) -> Any:
        path = self._path(key)
        content = path.read_bytes()
        seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(payload) if seal == self._seal(path, payload) else None

    def save(self, key: Any, compiled: Any) -> None:
        path, payload = self._path(key), dumps(compiled)
        draft = path.with_suffix(f".{secrets.token_hex(6)}.tmp")
        try:
            draft.write_bytes(self._seal(path, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}-*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        tools = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        checked = os.environ.get("NUMBA_BOUNDSCHECK")
        variant = hashlib.sha256(repr((key, tools, checked)).encode())
        return self._folder / f"{self._name}-{variant.hexdigest()[:20]}.nbc"

    def _seal(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + path.name.encode() + payload).digest()
