"""Put a diagram's sketch together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ...blocks.units import display
from ...errors import Error
from ...files.text import PathLike, as_path, write_atomically
from ...graph.diagram import Diagram
from .. import style
from ..quantities import Units, library_classes
from . import lines
from .canvas import Box, Canvas, Point, Shape, Text, rounded
from .glyphs import Anchor, Glyph, Use, glyph_of, junction
from .links import Link, links_of
from .outline import End, Outline, outline_of
from .placement import place
from .readings import readings
from .routing import Router

_LAID_FIRST = ("fluid", "shaft", "signal")


class Drawing:
    """A drawn diagram, which a notebook shows. `svg` is its text, and `width` is in pixels."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self.svg = canvas.svg()
        self.width = canvas.box.right - canvas.box.left

    def save(self, path: PathLike) -> None:
        """Write a file whose name ends in .svg, .png or .pdf."""
        suffix = as_path(path).suffix.lower()
        if suffix not in (".svg", ".png", ".pdf"):
            raise Error(f"A drawing cannot be saved as {path}. End the name in .svg, .png or .pdf.")
        with write_atomically(path) as temporary:
            if suffix == ".svg":
                temporary.write_text(self.svg, encoding="utf-8")
            else:
                figure = self._canvas.figure()
                figure.savefig(temporary, dpi=figure.dpi)

    def __repr__(self) -> str:
        return f"<Drawing of '{self._canvas.title}': save it with .save('diagram.svg')>"

    def _repr_svg_(self) -> str:
        return self.svg


def draw(
    diagram: Any,
    path: PathLike | None = None,
    *,
    op: Any = None,
    unfold: bool | str | Iterable[str] = False,
    units: Units = "metric",
) -> Drawing:
    """Draw a diagram or a system as a process sketch, and save it if given a `path` (.svg, .png or .pdf).

    `op`, an operating point or a run, adds its values (a run's last ones) in these `units`. Subsystems are
    boxes, unless `unfold` is True or names them.
    """
    diagram = getattr(diagram, "diagram", diagram)
    if not isinstance(diagram, Diagram):
        raise Error(f"draw needs a diagram, not {diagram!r:.60}.")
    if op is not None and not hasattr(op, "system"):
        raise Error("op must be an operating point from trim, or a result from simulate.")
    display("Pa", units)
    outline = outline_of(diagram, unfold)
    canvas = Canvas(str(diagram.name))
    if outline.members:
        _paint(canvas, outline, op, units)
    else:
        canvas.add([Text(f"{diagram.name} has no blocks yet", colour=style.MUTED)])
    drawing = Drawing(canvas)
    if path is not None:
        drawing.save(path)
    return drawing


def notebook_svg(diagram: Diagram) -> str | None:
    """The picture that a notebook shows for a diagram, or None if it is too large for one."""
    try:
        return draw(diagram).svg
    except Error:
        return None


def _paint(canvas: Canvas, outline: Outline, op: Any, units: Units) -> None:
    links = sorted(
        links_of(outline), key=lambda link: (_LAID_FIRST.index(link.kind), link.order == "", link.row or 0)
    )
    glyphs = _glyphs(outline, links, op, units)
    places, frames = place({name: glyph.box for name, glyph in glyphs.items()}, links, outline.frames)
    glyphs = {name: glyph.moved(*places[name]) for name, glyph in glyphs.items()}
    solids = [box for glyph in glyphs.values() for box in glyph.solids]
    for name, box in frames.items():
        title = Text(name.rpartition(".")[2], box.left + 9, box.top + 12, 11, style.MUTED, True, "start")
        canvas.add([Shape.of(rounded(box, 8), stroke="#aab4bf", width=1), title], name)
        solids.append(title.box)

    router = Router(
        Box.around([*solids, *(Box(*at, *at) for at in places.values())]), solids, frames.values()
    )
    choices = [_anchors(link, glyphs) for link in links]
    for link, both in zip(links, choices, strict=True):
        for anchors in both:
            if len(anchors) == 1:
                router.reserve(anchors[0], link.net)
    routes: list[list[Point]] = []
    sources: dict[int, Point] = {}
    for link, (tails, heads) in zip(links, choices, strict=True):
        same = [tail for tail in tails if tail[:2] == sources.get(link.net)]
        routes.append(router.route(link.net, same or tails, heads))
        if link.kind == "signal":  # a wire that fans out leaves by one door
            sources[link.net] = routes[-1][0]
    nets: dict[int, list[tuple[Link, list[Point]]]] = defaultdict(list)
    for link, points in zip(links, routes, strict=True):
        nets[link.net].append((link, points))
    tees, kinds = router.tees(), {link.kind for link in links}
    for net, laid in reversed(nets.items()):  # pipes last, so that wires pass behind them
        kind, ends = outline.nets[net]
        items = [lines.gap(points) for _, points in laid]
        items += [shape for _, points in laid for shape in lines.strokes(kind, points, len(kinds) > 1)]
        items += [lines.tee(kind, at) for number, at in tees if number == net]
        if kind == "fluid":
            items += lines.flow_arrows(
                [points for link, points in laid if link.order != "below"], [at for _, at in tees]
            )
        canvas.add(items, ", ".join(".".join(filter(None, end)) for end in ends))
    for name, member in outline.members.items():
        canvas.add(glyphs[name].items, f"{name}\n{member!r:.400}" if member else name)

    taken = solids + [box for points in routes for box in lines.boxes_along(points)]
    for net, laid in nets.items():
        if outline.nets[net].kind == "signal":
            canvas.add(_wire_labels(outline, glyphs, laid, taken))
    if len(kinds) > 1:
        canvas.add(lines.legend(kinds, canvas.box.left, canvas.box.bottom + 24))


def _uses(link: Link) -> list[tuple[End, Use]]:
    kinds = ("output", "input") if link.kind == "signal" else (link.kind, link.kind)
    return [(end, Use(end.port, kind)) for end, kind in zip((link.tail, link.head), kinds, strict=True)]


def _anchors(link: Link, glyphs: dict[str, Glyph]) -> list[list[Anchor]]:
    tails, heads = (glyphs[end.owner].anchors[use] for end, use in _uses(link))
    if link.tail.owner == link.head.owner:  # it must come back by another door
        return [tails[:1], [head for head in heads if head[:2] != tails[0][:2]] or heads]
    return [tails, heads]


def _glyphs(outline: Outline, links: list[Link], op: Any, units: Units) -> dict[str, Glyph]:
    uses: dict[str, dict[Use, None]] = {name: {} for name in outline.members}
    facing: dict[str, tuple[int, int]] = {}
    for link in links:
        for end, use in _uses(link):
            uses.setdefault(end.owner, {})[use] = None
            if link.row is not None:  # a block faces the way of the first row that it is in
                way = link.row, -1 if link.order == "before" else 1
                facing[end.owner] = min(facing.get(end.owner, way), way)
    glyphs = {}
    for path, used in uses.items():
        if path not in outline.members:
            glyphs[path] = junction()
            continue
        member, name = outline.members[path], path.rpartition(".")[2]
        values = readings(op, path, member, units)
        glyphs[path] = glyph_of(name, member, list(used), facing.get(path, (0, 1))[1], values)
    return glyphs


def _wire_labels(
    outline: Outline, glyphs: dict[str, Glyph], laid: list[tuple[Link, list[Point]]], taken: list[Box]
) -> list[Text]:
    """Name the ports that their blocks do not: what is measured, what is moved, and a sum's signs."""
    labels = []
    for i, (link, points) in enumerate(laid):
        source, target = link.tail, link.head
        if i == 0 and source.port not in ("y", "", *glyphs[source.owner].named):
            labels += lines.label(source.port, points, taken)
        member = outline.members[target.owner]
        if "Sum" in library_classes(member):
            inputs = [name for name in member.fields if name[0] == "u"]  # type: ignore[union-attr]
            sign = member.signs[inputs.index(target.port)]  # type: ignore[union-attr]
            labels.append(lines.sign(sign, points))
        elif target.port not in ("u", "", *glyphs[target.owner].named):
            labels += lines.label(target.port, points[::-1], taken, reach=80)
    return labels
