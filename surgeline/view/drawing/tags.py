"""Name a measurement where it is used, in place of a wire, when a control scheme takes many of them."""

from __future__ import annotations

import networkx as nx

from .outline import End, Net, Outline

_MOST_WIRES = 2  # from the plant to one control scheme


def tag_measurements(outline: Outline) -> None:
    """Each tag is a new member, with a short wire of its own."""
    plant = {end.owner for net in outline.nets if net.kind != "signal" for end in net.ends}
    wires = [(net, end) for net in outline.nets if net.kind == "signal" for end in net.ends[1:]]
    controls = nx.Graph()
    controls.add_nodes_from(name for name in outline.members if name not in plant)
    controls.add_edges_from(
        (net.ends[0].owner, end.owner) for net, end in wires if not plant & {net.ends[0].owner, end.owner}
    )
    for scheme in nx.connected_components(controls):
        measured = [(net, end) for net, end in wires if net.ends[0].owner in plant and end.owner in scheme]
        for net, end in measured if len(measured) > _MOST_WIRES else ():
            level, dot, _ = end.owner.rpartition(".")
            name = f"{level}{dot}[tag {len(outline.tags)}]"
            outline.tags[name] = ".".join(net.ends[0]).removeprefix(level + dot)
            outline.nets.append(Net("signal", [End(name, ""), end]))
            net.ends.remove(end)
    outline.nets = [net for net in outline.nets if len(net.ends) > 1]
