"""A second isomorphism test, by nauty, that shares no code with ours."""

from collections import Counter

from oofa.design import Design
from oofa.errors import InputError


def certificate(design: Design) -> bytes:
    """Bytes that are equal for two designs exactly when they are isomorphic.

    The graph has a vertex for each component, and one for each step of each distinct run. A step
    is joined to its component and to the next step of its run. Steps are coloured by position
    and by how often their run occurs. Reversal is handled by taking the lesser of two graphs.
    """
    orders = [tuple(order) for order in design.orders.tolist()]
    return min(_one_way(orders), _one_way([order[::-1] for order in orders]))


def _one_way(orders: list[tuple[int, ...]]) -> bytes:
    try:
        import pynauty
    except ImportError as error:
        raise InputError("This needs pynauty. Install it: pip install 'oofa[nauty]'.") from error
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
