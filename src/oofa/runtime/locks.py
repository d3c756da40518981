"""Keeping two searches from writing one file, on file systems with locks and without."""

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

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_SECONDS_BETWEEN_BEATS = 10
_SECONDS_UNTIL_STALE = 120


def try_lock(stream: BinaryIO, *, shared: bool = False) -> bool | None:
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


@contextmanager
def exclusive(lock: Path, guarded: Path) -> Iterator[bool]:
    """Hold the file `lock` on behalf of `guarded`, and yield whether the file system has locks.

    Where it has none, the file names its holder, who touches it every few seconds. A holder on
    this machine is gone when its process is, and one elsewhere when the touches stop.
    """
    try:
        stream, locking = _acquire(lock, guarded)
    except OSError as error:
        raise InputError(f"Cannot write {lock}: {error.strerror or error}.") from error
    released = threading.Event()
    if not locking:
        threading.Thread(target=_beat, args=(lock, released), daemon=True).start()
    try:
        yield locking
    finally:
        released.set()
        if sys.platform == "win32":  # Elsewhere the name must go first, while it is still locked.
            stream.close()
        with stream, suppress(OSError):
            lock.unlink()


def _acquire(lock: Path, guarded: Path) -> tuple[BinaryIO, bool]:
    while True:
        stream = lock.open("a+b", buffering=0)
        try:
            stream.seek(0)
            locked = try_lock(stream)
            if locked is False:
                raise InputError(f"Another search is writing {guarded}. Wait for it, or stop it.")
            if locked is None:
                _sign(stream, lock, guarded)
            # The last holder may have removed the file between our opening and our locking it.
            if lock.exists() and os.path.samestat(os.fstat(stream.fileno()), lock.stat()):
                return stream, bool(locked)
        except BaseException:
            stream.close()
            raise
        stream.close()


def _sign(stream: BinaryIO, lock: Path, guarded: Path) -> None:
    here = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:16]
    machine, _, process = stream.read().decode(errors="replace").partition(" ")
    fresh = time.time() - os.fstat(stream.fileno()).st_mtime < _SECONDS_UNTIL_STALE
    if fresh and process.isdecimal() and (machine != here or _is_running(int(process))):
        raise InputError(
            f"Another search seems to be writing {guarded}. This file system has no locks, so one"
            f" that was killed on another machine counts as running for {_SECONDS_UNTIL_STALE}"
            f" seconds. Wait, or if you are sure that none is running, delete {lock}."
        )
    stream.truncate(0)
    stream.write(f"{here} {os.getpid()}".encode())
    os.fsync(stream.fileno())


def _is_running(process: int) -> bool:
    if sys.platform == "win32":  # There, signal 0 would interrupt it.
        return True
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _beat(lock: Path, released: threading.Event) -> None:
    while not released.wait(_SECONDS_BETWEEN_BEATS):
        with suppress(OSError):
            os.utime(lock)
