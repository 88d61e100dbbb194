"""Where each glyph goes, by Graphviz. An open subsystem is laid out alone, and is one box to its parent."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from dataclasses import replace

from .canvas import Box, Point
from .glyphs import PITCH
from .links import Link
from .outline import End

_GAP = 36
_PADDING = 28


def place(
    boxes: dict[str, Box], links: list[Link], frames: list[str]
) -> tuple[dict[str, Point], dict[str, Box]]:
    """The position of each box's origin, which is on the grid, and the outline of each open subsystem."""
    boxes = dict(boxes)
    offsets: dict[str, Point] = {}
    for frame in [*reversed(frames), ""]:
        inside = {name: box for name, box in boxes.items() if _parent(name) == frame}
        lifted = [(link, _child(link.tail.owner, inside), _child(link.head.owner, inside)) for link in links]
        own = [replace(link, tail=End(a, ""), head=End(b, "")) for link, a, b in lifted if a and b and a != b]
        places = _closed_up(_by_graphviz(inside, own), inside, own)
        whole = Box.around(inside[name].moved(*at) for name, at in places.items()).grown(_PADDING)
        # The frame's own origin is level with the first line into it, so that a pipe runs straight through.
        doors = [a or b for _, a, b in lifted if bool(a) != bool(b)] or list(inside)
        x, y = _snapped((whole.left + whole.right) / 2), places[doors[0]][1]
        offsets |= {name: (at[0] - x, at[1] - y) for name, at in places.items()}
        boxes[frame] = whole._replace(top=whole.top - PITCH).moved(-x, -y)
    places = {"": (0.0, 0.0)}
    for name in reversed(offsets):
        (x, y), (dx, dy) = places[_parent(name)], offsets[name]
        places[name] = x + dx, y + dy
    return places, {frame: boxes[frame].moved(*places[frame]) for frame in frames}


def _by_graphviz(boxes: dict[str, Box], links: list[Link]) -> dict[str, Point]:
    import pygraphviz

    # Graphviz gets numbers and sizes but no text: it then needs no font, and a name cannot be read as markup.
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", splines="none")
    graph.graph_attr.update(ranksep=_GAP / 72, nodesep=_GAP / 72)
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    ids = {name: str(number) for number, name in enumerate(boxes)}
    links = sorted(links, key=lambda link: -(link.row or 0))
    rows = {end.owner: link.row for link in links if link.row is not None for end in (link.tail, link.head)}
    for name, (left, top, right, bottom) in boxes.items():
        size = {"width": max(-left, right, 1) / 36, "height": max(-top, bottom, 1) / 36}
        graph.add_node(ids[name], group=rows.get(name, ""), **size)
    neighbours = []
    for link in links:
        ends = link.tail.owner, link.head.owner
        if link.order in ("after", "before"):
            first, second = ends if link.order == "after" else ends[::-1]
            straight = rows.get(first) == rows.get(second)
            graph.add_edge(ids[first], ids[second], weight=(90 if link.row == 0 else 20) if straight else 2)
            neighbours += [(first, second, link.row)] if link.kind == "fluid" else []
    returns = {(link.tail.owner, link.head.owner) for link in links if link.order == "before"}
    stacked = dict.fromkeys((link.tail.owner, link.head.owner) for link in links if link.order == "below")
    hosts = Counter(upper for upper, _ in stacked)
    for upper, lower in stacked:
        graph.add_edge(ids[upper], ids[lower], minlen=0, weight=4)
        # Graphviz counts no crossings within a column, so tie the upper block to the lower's neighbours too.
        for first, second, row in neighbours:
            if hosts[upper] == 1 and lower in (first, second) and row == rows.get(lower):
                graph.add_edge(*(ids[upper if name == lower else name] for name in (first, second)), weight=0)
    for start, first, row in neighbours:  # a recycle goes above the row that it returns to
        onward = [second for at, second, its in neighbours if at == start and its == rows[start] != row]
        if onward and row == rows[first] and (first, start) in returns:
            for name in [onward[0], *(a for a, b in stacked if b == onward[0] and hosts[a] == 1)]:
                graph.add_edge(ids[first], ids[name], minlen=0)
    graph.layout("dot")
    found = {name: graph.get_node(ids[name]).attr["pos"].split(",") for name in boxes}
    graph.close()
    return {name: (_snapped(float(x)), _snapped(-float(y))) for name, (x, y) in found.items()}


def _closed_up(places: dict[str, Point], boxes: dict[str, Box], links: list[Link]) -> dict[str, Point]:
    """Graphviz centres its boxes, and labels hang to one side: let each level sink into the room this leaves."""
    levels: dict[float, list[Box]] = defaultdict(list)
    for name, (x, y) in places.items():
        levels[y].append(boxes[name].moved(x, 0))
    for link in links:
        if link.order in ("after", "before"):  # its line needs room too
            (x0, y0), (x1, y1) = places[link.tail.owner], places[link.head.owner]
            levels[min(y0, y1)].append(Box(min(x0, x1), 0, max(x0, x1), 0))
    below: list[Box] = []
    sunk, drop = {}, 0.0
    for y in sorted(levels, reverse=True):
        pairs = itertools.product(levels[y], below)
        rooms = [
            b.top - y - a.bottom
            for a, b in pairs
            if a.left < b.right + _GAP / 2 and b.left < a.right + _GAP / 2
        ]
        drop = (min(rooms) - _GAP) // PITCH * PITCH if rooms else drop
        sunk[y] = y + drop
        below += [box.moved(0, sunk[y]) for box in levels[y]]
    return {name: (x, sunk[y]) for name, (x, y) in places.items()}


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _child(name: str, among: dict[str, Box]) -> str:
    """Whichever of these is the block or holds it, or "" if none does."""
    while name and name not in among:
        name = _parent(name)
    return name


def _snapped(value: float) -> float:
    return PITCH * round(value / PITCH)
