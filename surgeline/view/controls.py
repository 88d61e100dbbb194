"""What a model's controllers reveal: where its loops are, and its compressors' control lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .quantities import blocks_of, library_classes

_PASS_THROUGH = {"Transmitter", "Lag", "Delay", "ZeroOrderHold", "UnitDelay"}  # each with a steady gain of 1


def controller_outputs(system: Any) -> list[str]:
    return [f"{name}.y" for name in blocks_of(system, "PI", "PID")]


def control_margins(run: Any, given: Any = None) -> dict[str, Any]:
    """By compressor: the margin given for all or for each, or else the setpoint of a PI that measures it."""
    system, margins = run.system, {}
    if given is not None and not isinstance(given, Mapping):
        return dict.fromkeys(blocks_of(system, "Compressor"), given)
    for name in blocks_of(system, "PI", "PID"):
        compressor, _, variable = _measured(system, name).rpartition(".")
        if variable == "surge_margin" and f"{name}.setpoint" in run:
            setpoint = np.ravel(run[f"{name}.setpoint"])
            if np.ptp(setpoint) == 0 and 0 < setpoint[0] < 2:
                margins[compressor] = float(setpoint[0])
    return margins | dict(given or {})


def _measured(system: Any, controller: str) -> str:
    """The variable that reaches a controller's input through sensors alone."""
    block, seen = controller, set()
    while True:
        seen.add(block)
        source: str = system._flat.sources.get(f"{block}.u", "")
        block = source.rpartition(".")[0]
        if block in seen or not _PASS_THROUGH & set(library_classes(system.blocks.get(block))):
            return source
