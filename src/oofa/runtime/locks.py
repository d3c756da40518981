"""Keeping two writers from one file, on file systems with locks and without.

The lock is a file beside the guarded one, which is removed on release. Windows differs in two ways:
it removes no file that is open, and nobody else can read a byte that is locked.
"""

import errno
import hashlib
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from oofa.errors import InputError
from oofa.runtime.files import retried

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_SECONDS_BETWEEN_TRIES = 0.05
_SECONDS_BETWEEN_HEARTBEATS = 10
_SECONDS_UNTIL_STALE = 120


class _HeldError(InputError):
    """Another process or thread has the lock."""


@contextmanager
def exclusive(lock: Path, guarded: Path, *, patience: float = 0) -> Iterator[bool]:
    """Hold the file `lock` on behalf of `guarded`, and yield whether the file system has locks.

    If it is held already, wait for up to `patience` seconds and then refuse. Without locks, the
    file belongs to whoever created it. It names that holder, who touches it every few seconds. A
    holder on this machine is gone when its process is, and one elsewhere when the touches stop.
    """
    stream, locking = _wait_for(lock, guarded, time.monotonic() + patience)
    released = threading.Event()
    if not locking:
        threading.Thread(target=_heartbeat, args=(lock, released), daemon=True).start()
    try:
        yield locking
    finally:
        released.set()
        _release(stream, lock)


def has_writer(stream: BinaryIO) -> bool:
    """Whether another handle has an exclusive lock on a file that was just opened for reading."""
    if sys.platform == "win32":  # A lock of our own would shut other readers out.
        try:
            stream.read(1)
        except PermissionError:
            return True
        stream.seek(0)
        return False
    return _try_lock(stream, shared=True) is False


def _try_lock(stream: BinaryIO, *, shared: bool = False) -> bool | None:
    """Lock an open file until it is closed. False if it is taken; None if there are no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in _HELD else None
    return True


def _wait_for(lock: Path, guarded: Path, deadline: float) -> tuple[BinaryIO, bool]:
    """Poll, since on Windows Ctrl-C does not interrupt a wait for a lock."""
    while True:
        try:
            if acquired := _acquire(lock, guarded):
                return acquired
        except _HeldError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(_SECONDS_BETWEEN_TRIES)
        except OSError as error:
            raise InputError(f"Cannot write {lock}: {error.strerror or error}.") from error


def _acquire(lock: Path, guarded: Path) -> tuple[BinaryIO, bool] | None:
    """The open file, and whether it is truly locked. None if the attempt must be made again."""
    stream, created = retried(lambda: _open(lock))
    try:
        locked = _try_lock(stream)
        if locked is False:
            raise _HeldError(f"Another command is writing {guarded}. Wait for it, or stop it.")
        # The last holder may have removed the file between our opening and our locking it.
        if _is_named(stream, lock):
            if locked:
                return stream, True
            if created:
                stream.write(f"{_machine()} {os.getpid()}".encode())
                os.fsync(stream.fileno())
                return stream, False
            _remove_abandoned(stream, lock, guarded)
    except BaseException:
        stream.close()
        raise
    stream.close()
    return None


def _open(lock: Path) -> tuple[BinaryIO, bool]:
    """The file at its first byte, and whether this call created it."""
    while True:
        with suppress(FileExistsError):
            return lock.open("x+b", buffering=0), True
        try:
            return lock.open("r+b", buffering=0), False
        except FileNotFoundError:
            if lock.is_symlink():
                raise


def _is_named(stream: BinaryIO, lock: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), lock.stat())
    except FileNotFoundError:
        return False


def _release(stream: BinaryIO, lock: Path) -> None:
    """The name goes first, while the file is still locked. Windows needs the file closed, and then
    keeps it if the next holder has opened it."""
    if sys.platform == "win32":
        import msvcrt

        with suppress(OSError):  # Closing alone may release the lock only after a while.
            msvcrt.locking(stream.fileno(), msvcrt.LK_UNLCK, 1)
        with suppress(OSError):  # Without locks, a file that stays must count as abandoned.
            os.utime(lock, (0, 0))
        stream.close()
    with suppress(OSError):
        lock.unlink()
    stream.close()


def _remove_abandoned(stream: BinaryIO, lock: Path, guarded: Path) -> None:
    """Refuse unless the holder is gone. A file that names nobody is about to be signed."""
    machine, _, process = stream.read().decode(errors="replace").partition(" ")
    stale = time.time() - os.fstat(stream.fileno()).st_mtime >= _SECONDS_UNTIL_STALE
    dead = machine == _machine() and process.isdecimal() and not _is_running(int(process))
    if stale or dead:
        named = _is_named(stream, lock)
        stream.close()
        with suppress(PermissionError):  # On Windows, another may have it open.
            if named:
                lock.unlink(missing_ok=True)
            return
    raise _HeldError(
        f"Another command seems to be writing {guarded}. This file system has no locks, so one"
        f" that was killed on another machine counts as running for {_SECONDS_UNTIL_STALE}"
        f" seconds. Wait, or if you are sure that none is running, delete {lock}."
    )


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:16]


def _is_running(process: int) -> bool:
    if sys.platform == "win32":  # There, signal 0 would interrupt it.
        return True
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _heartbeat(lock: Path, released: threading.Event) -> None:
    while not released.wait(_SECONDS_BETWEEN_HEARTBEATS):
        with suppress(OSError):
            os.utime(lock)
