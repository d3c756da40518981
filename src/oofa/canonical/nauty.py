"""A second isomorphism test, by nauty, that shares no code with ours."""

import os
import random
import signal
import subprocess
import sys
from collections import Counter
from functools import cache
from importlib.util import find_spec

from oofa.design import Design
from oofa.errors import InputError

_REBUILD = "pip install --force-reinstall --no-cache-dir --no-binary pynauty pynauty"
_WINDOWS_ILLEGAL_INSTRUCTION = 0xC000001D


def certificate(design: Design) -> bytes:
    """Bytes that are equal for two designs exactly when they are isomorphic.

    The graph has a vertex for each component, and one for each step of each distinct run. A step
    is joined to its component and to the next step of its run. Steps are coloured by position
    and by how often their run occurs. Reversal is handled by taking the lesser of two graphs.
    """
    check_nauty()
    orders = [tuple(order) for order in design.orders.tolist()]
    return min(_one_way(orders), _one_way([order[::-1] for order in orders]))


@cache
def check_nauty() -> None:
    """Refuse a pynauty that is missing or does not run here.

    It is compiled for the processor that builds it. On an older one it kills the interpreter, so
    it is tried in another process first.
    """
    if find_spec("pynauty") is None:
        raise InputError("This needs pynauty. Install it: pip install pynauty")
    trial = subprocess.run(
        [sys.executable, "-c", f"from {__name__} import _exercise; _exercise()"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if trial.returncode in (-signal.SIGILL, _WINDOWS_ILLEGAL_INSTRUCTION):
        raise InputError(
            "pynauty was built for another processor: it dies here of an illegal instruction."
            f" pip may have reused a wheel from its cache. Rebuild it on this machine: {_REBUILD}"
        )
    if trial.returncode:
        cause = trial.stderr.strip().rpartition("\n")[2] or f"exit status {trial.returncode}"
        raise InputError(f"pynauty does not run here ({cause}). Rebuild it: {_REBUILD}")


def _exercise() -> None:
    """Graphs of one machine word a row and of many, with symmetries and without."""
    choices = random.Random(0)
    for runs, components in ((6, 3), (12, 4), (24, 7), (48, 9)):
        _one_way([tuple(choices.sample(range(1, components + 1), components)) for _ in range(runs)])
        steps = list(range(1, components + 1))
        _one_way([(*steps[shift:], *steps[:shift]) for shift in range(components)])


def _one_way(orders: list[tuple[int, ...]]) -> bytes:
    import pynauty

    components = len(orders[0])
    repeats = Counter(orders)
    edges: dict[int, list[int]] = {}
    colours: dict[tuple[int, int], set[int]] = {}
    for run, (order, times) in enumerate(repeats.items(), start=1):
        for step, component in enumerate(order):
            vertex = run * components + step
            edges[vertex] = [component - 1, vertex - 1] if step else [component - 1]
            colours.setdefault((times, step), set()).add(vertex)
    graph = pynauty.Graph(
        components * (len(repeats) + 1),
        adjacency_dict=edges,
        vertex_coloring=[set(range(components)), *(colours[key] for key in sorted(colours))],
    )
    return repr((components, sorted(repeats.values()))).encode() + bytes(pynauty.certificate(graph))
