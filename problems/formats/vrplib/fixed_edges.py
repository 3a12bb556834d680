"""TSPLIB's FIXED_EDGES_SECTION: edges that every tour must use, modelled by forbidding other legs."""

from itertools import pairwise

from equiroute.problems.formats.vrplib.sections import Entry

MAX_FORBIDDEN = 1_000_000  # legs


def legs_against_fixed_edges(section: Entry, size: int, is_symmetric: bool) -> tuple[tuple[str, str], ...]:
    """An arc is in every tour if all other arcs from its first node are forbidden."""
    nodes = [section.node(row, word, size) for row, word in section.words() if word != "-1"]
    if len(nodes) % 2:
        section.last_line.fail(f"{section.name}: the last edge has only one node")
    edges = list(dict.fromkeys(zip(nodes[::2], nodes[1::2], strict=True)))
    arcs = _as_one_path(section, edges) if is_symmetric and edges else edges
    if any(one == other for one, other in arcs) or any(len(set(ends)) < len(arcs) for ends in zip(*arcs, strict=True)):
        section.line.fail(f"{section.name}: no tour can have all these edges")
    if len(arcs) * size > MAX_FORBIDDEN:
        section.line.fail(f"{section.name}: has more edges than the limit of {MAX_FORBIDDEN // size:,} at this size")
    return tuple((str(one), str(node)) for one, other in arcs for node in range(size) if node not in (one, other))


def _as_one_path(section: Entry, edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Orient the edges of a symmetric file.

    A tour can be reversed, so the direction of one path is free to choose, but not that of a second.
    """
    neighbours: dict[int, set[int]] = {}
    for one, other in edges:
        neighbours.setdefault(one, set()).add(other)
        neighbours.setdefault(other, set()).add(one)
    path = [min(neighbours, key=lambda node: (len(neighbours[node]), node))]
    while len(onward := neighbours[path[-1]].difference(path[-2:-1])) == 1 and len(path) <= len(neighbours):
        path.append(onward.pop())
    if sorted(path) != sorted(neighbours):
        section.line.fail(f"{section.name}: in a symmetric file, only edges that form one path are supported")
    return list(pairwise(path))
