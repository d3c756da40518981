"""Writing a file so that a crash or a full disk leaves the earlier one whole."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from oofa.errors import InputError
from oofa.vocabulary import option

StrPath = str | os.PathLike[str]
Value = TypeVar("Value")

_PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5)


def check_output(path: StrPath, *, force: bool) -> Path:
    """Refuse, before any work is done, an output that exists or cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {target}: it is not a regular file.")
    if target.exists() and not force:
        raise InputError(f"{target} already exists. Use {option('force', True)} to replace it.")
    folder = target.resolve().parent
    if not folder.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"Cannot write {target}: permission denied.")
    return target


def write_atomically(path: StrPath, content: bytes, *, force: bool) -> None:
    """Write `content` beside `path`, flush it to the disk, then move it into place for good."""
    target = check_output(path, force=force).resolve()
    draft = target.with_name(f".oofa-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        retried(lambda: draft.replace(target))
        sync_folder(target.parent)
    except OSError as error:
        cause = error.strerror or str(error)
        if sys.platform == "win32" and isinstance(error, PermissionError) and error.filename2:
            cause = "it is open, here or in a program such as Excel. Close it, and run again"
        raise InputError(f"Cannot write {path}: {cause}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def retried(action: Callable[[], Value]) -> Value:
    """The result of `action`, which on Windows is tried for a few seconds while it is denied.

    Windows neither replaces nor removes a file that is open, nor opens one that is being replaced
    or removed. A reader, a virus scanner or an indexer is usually done in a moment.
    """
    if sys.platform == "win32":
        for seconds in _PAUSES:
            with suppress(PermissionError):
                return action()
            time.sleep(seconds)
    return action()


def sync_folder(folder: Path) -> None:
    """Make a new name in `folder` survive a power cut, where the system has a way to."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and nor does a user who may only write.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF):
            raise
    finally:
        os.close(descriptor)
