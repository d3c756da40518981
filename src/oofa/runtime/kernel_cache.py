"""The cache of compiled kernels on disk, in the folders that numba chooses.

numba's own cache looks only at the file that defines a kernel, so it goes on running the old code
of a callee that has changed. It also shares an index between processes, and trusts what it reads.
Here each compiled kernel is one file, sealed with a hash of its content and of every source that
went into it. A file that is missing, stale, damaged or unwritable just means compiling.

Turning compiled code into bytes and back takes private parts of numba. If one of them goes missing
or changes, that too just means compiling.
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

_SEAL_BYTES = 32


def attach_cache(dispatcher: Any) -> None:
    """Cache the dispatcher's code, if its sources can be read and some folder can be written."""
    with suppress(Exception):
        dispatcher._cache = _SealedCache(dispatcher.py_func, dispatcher._cache)


def awaits_compiling(dispatcher: Any) -> bool:
    """Whether the kernel has a cache that another process could fill, and nothing in it yet."""
    with suppress(Exception):
        codegen = dispatcher.targetctx.codegen()
        return not dispatcher.signatures and bool(dispatcher._cache.is_empty(codegen))
    return False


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


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


class _SealedCache:
    """Stands in for `idle`, the cache that does nothing, with which a dispatcher starts.

    numba's own cache chooses the folder and makes the keys, which hold the signature and the
    processor. It is never asked to read or write, so it cannot serve stale code.
    """

    def __init__(self, function: Any, idle: Any) -> None:
        from numba.core.caching import FunctionCache

        self._idle = idle
        self._numba: Any = FunctionCache(function)
        self.cache_path = self._numba.cache_path
        self._folder = Path(self.cache_path)
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._sources = source_digest(function.__module__)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_idle"), name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **keywords)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime.nrt import rtsys

        # Compiled code needs numba's runtime, but not the typing rules that take long to import.
        rtsys.initialize(context)
        path = self._path(signature, context.codegen())
        payload = self._payload(path)
        return self._numba._impl.rebuild(context, pickle.loads(payload)) if payload else None

    def _payload(self, path: Path) -> bytes:
        """What a file holds, or nothing if its seal is wrong."""
        content = path.read_bytes()
        seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return payload if seal == self._seal(path, payload) else b""

    def is_empty(self, codegen: Any) -> bool:
        return not any(map(self._payload, self._folder.glob(f"{self._stem(codegen)}-*.nbc")))

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if not self._numba._impl.check_cachable(compiled):
            return
        path = self._path(signature, compiled.codegen)
        payload = dumps(self._numba._impl.reduce(compiled))
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{secrets.token_hex(6)}.tmp")
        try:
            draft.write_bytes(self._seal(path, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}-*.nbc"):
            path.unlink(missing_ok=True)

    def _stem(self, codegen: Any) -> str:
        """The start of the names of the files for this processor and these tools."""
        tools = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        checked = os.environ.get("NUMBA_BOUNDSCHECK")
        return f"{self._name}-{_digest((codegen.magic_tuple(), tools, checked))}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = self._numba._index_key(signature, codegen)
        return self._folder / f"{self._stem(codegen)}-{_digest(key)}.nbc"

    def _seal(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + path.name.encode() + payload).digest()
