"""What one block looks like: its symbol or box, its labels, and where lines may land on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...graph.diagram import Diagram
from .. import style
from ..quantities import library_classes
from .canvas import Box, Shape, Text, rounded
from .links import is_inlet
from .symbols import SAND, STEEL, WHITE, Symbol, symbol_of

PITCH = 8  # lines run on a grid of this many pixels
LEFT, RIGHT, UP, DOWN = (-1, 0), (1, 0), (0, -1), (0, 1)
_LINE = 14
_LONGEST_NAME = 32


class Anchor(NamedTuple):
    """A point on a glyph's edge, the way that a line leaves it, and how reluctant we are to use it."""

    x: float
    y: float
    way: tuple[int, int]
    cost: float = 0


class Use(NamedTuple):
    """A port that has a line: "fluid", "shaft", "input" or "output"."""

    port: str
    kind: str


@dataclass
class Glyph:
    items: list[Shape | Text] = field(default_factory=list)
    solids: list[Box] = field(default_factory=list)  # what lines keep out of
    anchors: dict[Use, list[Anchor]] = field(default_factory=dict)
    named: list[str] = field(default_factory=list)  # the ports whose names it shows

    @property
    def box(self) -> Box:
        return Box.around(self.solids or [Box(0, 0, 0, 0)])

    def moved(self, x: float, y: float) -> Glyph:
        anchors = {
            use: [anchor._replace(x=anchor.x + x, y=anchor.y + y) for anchor in choices]
            for use, choices in self.anchors.items()
        }
        items, solids = [item.moved(x, y) for item in self.items], [box.moved(x, y) for box in self.solids]
        return Glyph(items, solids, anchors, self.named)


def junction() -> Glyph:
    return Glyph(anchors={Use("", "fluid"): [Anchor(0, 0, (0, 0))]})


def glyph_of(name: str, member: Any, uses: list[Use], facing: int, values: list[str]) -> Glyph:
    """`facing` is -1 for a block whose flow runs to the left. `values` are lines to show with its name."""
    lines = [Text(_short(name), size=12, bold=member is not None)]
    symbol = symbol_of(member)
    if detail := _detail(member, name, symbol is None):
        lines.append(Text(_short(detail), size=10.5, colour=style.MUTED))
    lines += [Text(value, colour=style.BLUE) for value in values]
    if symbol:
        return _symbolic(symbol, member, lines, uses, facing)
    return _boxed(member, lines, uses, facing)


def _symbolic(symbol: Symbol, member: Any, lines: list[Text], uses: list[Use], facing: int) -> Glyph:
    shapes = [shape.moved(0, 0, facing) for shape in symbol.shapes]
    body = Box.around(shape.box for shape in shapes)
    stands = symbol.place in ("branch", "drive") or "Sum" in library_classes(member)
    first = body.top - 11 - _LINE * (len(lines) - 1) if stands else max(body.bottom, 12) + 12
    texts = [line.moved(0, first + _LINE * i) for i, line in enumerate(lines)]
    label = Box.around(text.box for text in texts)

    back, front = (Anchor(side * symbol.reach, 0, (side, 0)) for side in (-facing, facing))
    over, under = Anchor(0, -symbol.top, UP), Anchor(0, body.bottom, DOWN)
    beside = [Anchor(x, -symbol.top, UP, 4) for x in (-16, 16, -8, 8) if abs(x) < symbol.reach]
    if symbol.top > symbol.reach and symbol.place == "line":  # an actuator also has sides
        y = -PITCH * math.floor((symbol.top - 3) / PITCH)
        beside = [Anchor(-10, y, LEFT, 2), Anchor(10, y, RIGHT, 2)]
    past_label = [Anchor(x, label.bottom + 3, DOWN, 30) for x in (0, -16, 16)]
    anchors = {}
    for use in uses:
        inlet = is_inlet(member, use.port) if use.kind == "fluid" else None
        if inlet is not None:
            choices = [back if inlet else front]
        elif use.kind == "fluid":
            choices = {"branch": [under], "hub": [back, front, over]}.get(symbol.place, [back, front])
        elif symbol.place == "signal":
            choices = [back if use.kind == "input" else front, (under if stands else over)._replace(cost=4)]
        elif stands:
            choices = [under] if use.kind == "shaft" and len(uses) == 1 else [under, back, front]
        else:
            choices = [over, *beside, *past_label]
        anchors[use] = choices
    if "Sum" in library_classes(member):  # the first input has the straight way in
        inputs = [use for use in uses if use.kind == "input"]
        anchors |= {use: [under, back._replace(cost=4)] for use in inputs[1:]}
    return Glyph([*shapes, *texts], [body, label], anchors)


def _boxed(member: Any, lines: list[Text], uses: list[Use], facing: int) -> Glyph:
    def is_at_back(use: Use) -> bool:
        return use.kind == "input" or (use.kind == "fluid" and is_inlet(member, use.port) is True)

    order = list(member.exposed if isinstance(member, Diagram) else getattr(member, "fields", ()))
    uses = sorted(
        uses, key=lambda u: (u.kind != "fluid", order.index(u.port) if u.port in order else len(order))
    )
    free = [u for u in uses if u.kind == "shaft" or (u.kind == "fluid" and is_inlet(member, u.port) is None)]
    sides = {
        -facing: [use for use in uses if use not in free and is_at_back(use)],
        facing: [use for use in uses if use not in free and not is_at_back(use)],
    }
    piped = any(use.kind == "fluid" for use in uses)
    if piped:  # as on a symbol, wires come from above
        free += [use for use in uses if use.kind in ("input", "output")]
        sides = {side: [use for use in group if use not in free] for side, group in sides.items()}
    rows = max(map(len, sides.values()))
    listed = rows > 1
    names = {side: [Text(_short(use.port), size=10) for use in group] for side, group in sides.items()}
    across = sum(max((text.width for text in group), default=0) for group in names.values()) + 12
    half = max(*(line.width for line in lines), across if listed else 0, 28) / 2 + 9
    height = _LINE * len(lines) + 12
    body = (
        Box(-half, -height - 4, half, 2 * PITCH * rows - 4)
        if listed
        else Box(-half, -height / 2, half, height / 2)
    )

    items: list[Shape | Text] = []
    if isinstance(member, Diagram):  # a second sheet behind says that there is more inside
        items.append(Shape.of(rounded(body.moved(3, -3), 4), fill=WHITE, stroke=style.MUTED, width=1))
    fill = WHITE if member is None else STEEL if piped else SAND
    items.append(Shape.of(rounded(body, 12 if member is None and not listed else 4), fill=fill, width=1.2))
    items += [line.moved(0, body.top + 13 + _LINE * i) for i, line in enumerate(lines)]
    ends = [
        Anchor(x, y, way, 4 + abs(x) / 8)
        for x in (0, -16, 16)
        for y, way in ((body.top, UP), (body.bottom, DOWN))
    ]
    anchors = {use: [*ends, *(Anchor(s * half, 0, (s, 0)) for s in sides if not sides[s])] for use in free}
    named = []
    for side, group in sides.items():
        for row, (use, text) in enumerate(zip(group, names[side], strict=True)):
            y = 2 * PITCH * row
            movable = use.kind != "fluid" and len(group) == 1
            anchors[use] = [Anchor(side * half, y, (side, 0)), *(ends if movable else ())]
            if len(group) > 1:
                named.append(use.port)
                items.append(replace(text, x=side * (half - 6), y=y, anchor="end" if side > 0 else "start"))
    return Glyph(items, [body], anchors, named)


def _detail(member: Any, name: str, boxed: bool) -> str:
    """A second line: what a signal block computes, or else what kind of block a box is."""
    kinds, arguments = library_classes(member), getattr(member, "arguments", {})
    for kind, argument in (("Gain", "gain"), ("Constant", "value"), ("Function", "f")):
        if kind in kinds and isinstance(value := arguments.get(argument), str | int | float):
            return value if isinstance(value, str) else f"{value:.5g}"
    kind = member.name if type(member) is Diagram else type(member).__name__
    return str(kind) if boxed and member is not None and str(kind).lower() != name.lower() else ""


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
