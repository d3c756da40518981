"""The kernel cache never serves stale or damaged code, and never stops a program."""

import errno
import importlib
import os
import sys
from pathlib import Path

import pytest

from oofa.runtime import kernel_cache

SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "unrelated": "OTHER = 1\n",
    "inner": (
        "from oofa.runtime.jit import step\n"
        "from toy.constants import FACTOR\n"
        "@step(forceinline=True, _nrt=False)\n"
        "def scaled(x):\n"
        "    return FACTOR * x\n"
    ),
    "outer": (
        "from oofa.runtime.jit import kernel\n"
        "from toy import inner\n"
        "@kernel\n"
        "def answer(x):\n"
        "    return inner.scaled(x) + 1\n"
    ),
}


def forget() -> None:
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    kernel_cache.source_digest.cache_clear()
    kernel_cache._source.cache_clear()
    importlib.invalidate_caches()


def run() -> tuple[int, bool]:
    """The kernel's answer after a fresh import, and whether it came from the cache."""
    forget()
    importlib.import_module("toy.unrelated")
    answer = importlib.import_module("toy.outer").answer
    return answer(10), bool(answer.stats.cache_hits)


def cached_file() -> Path:
    (path,) = Path(sys.modules["toy.outer"].answer.stats.cache_path).glob("*.nbc")
    return path


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in SOURCES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    forget()


def test_only_a_source_that_the_kernel_imports_makes_it_compile_again(toy):
    assert run() == (21, False)
    assert run() == (21, True)
    (toy / "unrelated.py").write_text("OTHER = 2\n")
    assert run() == (21, True)
    (toy / "constants.py").write_text("FACTOR = 3\n")
    assert run() == (31, False)
    (toy / "inner.py").write_text(SOURCES["inner"].replace("* x", "- x"))
    assert run() == (-6, False)
    assert run() == (-6, True)


def test_a_damaged_file_is_compiled_again_and_mended(toy):
    run()
    sound = cached_file().read_bytes()
    middle = len(sound) // 2
    for damaged in (b"", sound[:middle], sound[:middle] + b"\xff" * 9 + sound[middle + 9 :]):
        cached_file().write_bytes(damaged)
        assert run() == (21, False)
    assert run() == (21, True)


def test_a_full_disk_means_compiling_without_the_cache(toy, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", full)
    assert run() == run() == (21, False)
    assert not list(toy.rglob("*.tmp"))


def test_python_cannot_call_a_step(toy):
    run()
    with pytest.raises(TypeError, match="only a kernel can call it"):
        sys.modules["toy.inner"].scaled(10)


@pytest.mark.parametrize(
    "part",
    [
        "numba.core.caching.FunctionCache",
        "numba.core.caching.Cache._index_key",
        "numba.core.cpu.CPUTargetOptions",
    ],
)
def test_a_private_part_of_numba_may_go_missing(toy, monkeypatch, part):
    monkeypatch.delattr(part)
    assert run() == (21, False)
    assert run() == (21, part.endswith("Options"))


def test_a_private_part_of_numba_may_change(toy, monkeypatch):
    run()
    monkeypatch.setattr("numba.core.caching.CompileResultCacheImpl.rebuild", lambda self: None)
    assert run() == (21, False)


def test_an_option_that_numba_has_withdrawn_is_left_out(toy, monkeypatch):
    options = importlib.import_module("numba.core.cpu").CPUTargetOptions
    monkeypatch.delattr(next(kind for kind in options.__mro__ if "_nrt" in vars(kind)), "_nrt")
    assert run() == (21, False)
