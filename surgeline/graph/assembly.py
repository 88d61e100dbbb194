"""From a diagram to one system of equations."""

from __future__ import annotations

from ..errors import Error
from .collector import collector_paused
from .diagram import Diagram
from .equations import Equations
from .flatten import flatten
from .levels import check_levels
from .network import add_network
from .nodes import make_nodes
from .shafts import add_shaft
from .signals import add_block, add_wires
from .system import System
from .tracing import trace_blocks


def assemble(model: Diagram | System) -> System:
    """The diagram as one immutable system. Assembling an unchanged diagram again costs nothing."""
    if isinstance(model, System):
        return model
    if not isinstance(model, Diagram):
        hint = " Open a model file with sl.load(path)." if isinstance(model, str) else ""
        raise Error(f"Expected a Diagram or an assembled System, not {model!r:.60}.{hint}")
    revision = model._revision()
    if model._assembled is None or model._assembled[0] != revision:
        model._assembled = revision, _assembled(model.copy())
    return model._assembled[1]


@collector_paused()
def _assembled(diagram: Diagram) -> System:
    diagram._assembled = None
    flat, equations = flatten(diagram), Equations()
    traces = trace_blocks(flat, equations)
    for path, trace in traces.items():
        try:
            add_block(trace, equations)
        except (TypeError, ValueError) as problem:
            raise Error(
                f"'{path}' gives every, when or delayed something that is no number: {problem}"
            ) from None
    add_network(make_nodes(flat.junctions("fluid"), traces), traces, equations)
    for node in make_nodes(flat.junctions("shaft"), traces):
        add_shaft(node, equations)
    add_wires(flat, equations)
    check_levels(flat, equations)
    calls = [trace.record.python for trace in traces.values() if trace.record.python is not None]
    return System(diagram, flat, equations, calls)
