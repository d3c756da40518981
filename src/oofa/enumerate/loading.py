"""Compiling or loading the kernels before a search, so that time limits and rates leave that out.

numba compiles on one core. On first use a second process therefore compiles the kernels that judge
extensions, while this one compiles those that list them. They meet in the cache on disk, so if the
second process fails, this one simply compiles the rest.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from oofa.enumerate import deletion, partners
from oofa.enumerate.equations import Candidates
from oofa.enumerate.growth import children_of
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK, Scratch
from oofa.enumerate.solve import ExtensionBatch, candidates, extensions
from oofa.orders import all_orders
from oofa.runtime.cores import collect_garbage_seldom, reuse_freed_memory
from oofa.runtime.kernel_cache import awaits_compiling


def load_kernels(jobs: int = 1) -> None:
    reuse_freed_memory()
    shared = jobs > 1 and awaits_compiling(partners._sift_all) and not hasattr(sys, "frozen")
    with _second_process() if shared else nullcontext():
        parents, scratch = _full_design(), Scratch()
        next(extensions(parents, candidates(parents, 2, scratch), 2, scratch))
    _judge_one_extension()


def _full_design() -> Parents:
    return Parents.of(all_orders(4)[None], np.array([48]))


def _judge_one_extension() -> None:
    """Call each kernel that follows the listing, on the extension that adds a component first."""
    parents, scratch, rows = _full_design(), Scratch(), np.zeros((4, SLACK), np.int64)
    owners, first = np.zeros(1, np.int64), rows[:, :1]
    batch = ExtensionBatch(parents, Candidates.of([list(first)]), rows, owners + 1, strength=2)
    deletion.accepted_children(batch, scratch)
    deletion.tied_on_columns(parents, owners, first, owners)
    children_of(parents, owners, first, scratch)
    partners.may_extend(batch, owners, first, scratch)


@contextmanager
def _second_process() -> Iterator[None]:
    """Run this module in another Python with the same import path, and wait for it at the end."""
    command = [sys.executable, "-P", "-m", __name__]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, env=settings, stdin=quiet, stdout=quiet, stderr=quiet)
    except (OSError, TypeError):  # An embedded Python may have no executable.
        yield
        return
    with process:
        try:
            yield
            process.wait()
        finally:
            process.kill()


if __name__ == "__main__":
    collect_garbage_seldom()
    _judge_one_extension()
