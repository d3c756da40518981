"""Locks and atomic writes, under this system's rules and under an imitation of those of Windows.

The imitation follows the documentation of `msvcrt.locking`, `os.remove` and `os.replace`.
"""

import errno
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from oofa import InputError, enumerate_arrays
from oofa.runtime import files, locks, stopping
from oofa.runtime.files import write_atomically
from oofa.runtime.locks import exclusive, has_writer


@pytest.fixture
def windows(monkeypatch):
    """Take the Windows branches. No file that `Path.open` has open can be removed or replaced."""
    monkeypatch.setattr(files, "_PAUSES", (0.01,) * 20)
    if sys.platform == "win32":
        return
    import fcntl

    streams, real = [], {name: getattr(Path, name) for name in ("open", "unlink", "replace")}
    one_at_a_time = threading.RLock()

    def track(path, *arguments, **keywords):
        with one_at_a_time:
            streams.append((path, real["open"](path, *arguments, **keywords)))
            return streams[-1][1]

    def unless_open(name):
        def act(*paths, **keywords):
            with one_at_a_time:
                if any(path in paths and not stream.closed for path, stream in streams):
                    raise PermissionError(errno.EACCES, "Denied", paths[0], None, paths[-1])
                return real[name](*paths, **keywords)

        return act

    def locking(descriptor, mode, length):
        assert (os.lseek(descriptor, 0, os.SEEK_CUR), length) == (0, 1) or mode == fcntl.LOCK_UN
        fcntl.flock(descriptor, mode)

    modes = {"LK_NBLCK": fcntl.LOCK_EX | fcntl.LOCK_NB, "LK_UNLCK": fcntl.LOCK_UN}
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, **modes))
    monkeypatch.setattr(Path, "open", track)
    for name in ("unlink", "replace"):
        monkeypatch.setattr(Path, name, unless_open(name))
    for module in (files, locks):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


@pytest.fixture(params=["native", "windows"])
def system(request):
    if request.param == "windows":
        request.getfixturevalue("windows")


def take_locks_away(monkeypatch, code=errno.ENOLCK):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", refuse)


def test_a_lock_excludes_another_and_leaves_nothing(system, tmp_path):
    lock, guarded = tmp_path / "lock", tmp_path / "out.h5"
    for _ in range(2):
        with exclusive(lock, guarded) as locking:
            refused = pytest.raises(InputError, match=r"Another command is writing .*out\.h5")
            with refused, exclusive(lock, guarded, patience=0.01):
                pass
        assert (locking, list(tmp_path.iterdir())) == (True, [])


@pytest.mark.parametrize("locking", [True, False])
def test_writers_that_wait_take_turns(system, tmp_path, monkeypatch, locking):
    if not locking:
        take_locks_away(monkeypatch)
    count = tmp_path / "count"
    count.write_bytes(b"")

    def add_one(_):
        with exclusive(tmp_path / "lock", count, patience=60):
            write_atomically(count, count.read_bytes() + b"1", force=True)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, range(24)))
    assert (len(count.read_bytes()), list(tmp_path.iterdir())) == (24, [count])


def test_a_search_with_a_catalogue_and_a_journal_runs(system, tmp_path):
    for runs, count in ((12, 2), (24, 8642)):
        options = {"components": 5, "keep": 1, "journal": tmp_path / str(runs)}
        assert enumerate_arrays(runs, output=tmp_path / "out.h5", **options)[1].count == count
    left = [path.name for path in tmp_path.rglob("*") if path.suffix != ".units"]
    assert sorted(left) == ["12", "24", "out.h5"]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_a_search_runs_and_still_excludes_another(
    system, tmp_path, monkeypatch, code
):
    take_locks_away(monkeypatch, code)
    path, lock = tmp_path / "out.h5", tmp_path / "out.h5.checkpoint-lock"
    with exclusive(lock, path), pytest.raises(InputError, match="file system has no locks"):
        enumerate_arrays(12, output=path)
    lock.write_text("another-machine 1")
    with pytest.raises(InputError, match=r"delete .*checkpoint-lock"):
        enumerate_arrays(12, output=path)
    os.utime(lock, (0, 0))
    assert enumerate_arrays(12, output=path, journal=tmp_path / "walk")[1].count == 2
    assert not lock.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="There, a holder is gone only when it is stale")
def test_without_locks_a_dead_holder_on_this_machine_is_no_obstacle(tmp_path, monkeypatch):
    take_locks_away(monkeypatch)
    path, lock = tmp_path / "out.h5", tmp_path / "out.h5.checkpoint-lock"
    with exclusive(lock, path):
        machine = lock.read_text().split()[0]
    with subprocess.Popen([sys.executable, "-c", ""]) as process:
        lock.write_text(f"{machine} {process.pid}")
    assert enumerate_arrays(12, output=path)[1].count == 2


def test_windows_waits_for_a_reader_and_names_one_that_stays(windows, tmp_path, monkeypatch):
    sheet = tmp_path / "runs.csv"
    sheet.write_bytes(b"old")
    with sheet.open("rb") as reader:
        with pytest.raises(InputError, match=r"runs\.csv: it is open, .* such as Excel"):
            write_atomically(sheet, b"new", force=True)
        assert (reader.read(), list(tmp_path.iterdir())) == (b"old", [sheet])
        monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _: reader.close()))
        write_atomically(sheet, b"new", force=True)
    assert sheet.read_bytes() == b"new"


def test_on_windows_a_writer_is_known_by_a_denied_read_and_no_lock_is_taken(windows, tmp_path):
    def denied(_):
        raise PermissionError(errno.EACCES, "Another process has locked a portion of the file")

    assert has_writer(SimpleNamespace(read=denied))
    (tmp_path / "file").write_bytes(b"whole")
    with (tmp_path / "file").open("rb") as stream:
        assert not has_writer(stream)
        with exclusive(tmp_path / "file", tmp_path):
            assert stream.read() == b"whole"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGBREAK"])
def test_the_first_signal_asks_to_stop_and_a_later_one_acts_as_usual(name, monkeypatch):
    if not hasattr(signal, name):
        pytest.skip(f"This system has no {name}")
    number, received = getattr(signal, name), []
    usual = signal.signal(number, lambda *_: received.append(name))
    try:
        with stopping.stop_signals(None) as stop:
            signal.raise_signal(number)
            assert (stop(), received) == (True, [])
            monkeypatch.setattr(stopping, "_ECHO_SECONDS", -1)
            signal.raise_signal(number)
        assert received == [name]
    finally:
        signal.signal(number, usual)
