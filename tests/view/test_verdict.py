import numpy as np
import pytest

import surgeline as sl
from surgeline.view.verdict import judge


class Recorded:
    """A run with given flows, whose margins follow from them."""

    events = ()

    def __init__(self, system, flows, surge_flow=50):
        self.system, self.t, flows = system, np.arange(len(flows), dtype=float), np.array(flows, dtype=float)
        margin = (flows - surge_flow) / max(surge_flow, 0.1)
        self.values = {"compressor.mass_flow": flows, "compressor.surge_margin": margin}

    def __getitem__(self, name):
        return self.values[name]

    def unit(self, name):
        return self.system.unit(name)


@pytest.mark.parametrize(
    ("flows", "passed", "words"),
    [
        ([70, 55, 60], True, "least surge margin of compressor is 10.0 % at 1 s"),
        ([70, 60, 45, 60], False, "crosses the surge line at 2 s, and spends 1 s beyond it"),
        ([70, -10, 70, -20, -5, 70], False, "reverses twice, to -20 kg/s"),
        ([0, 30, 60, 70], None, "starts beyond the surge line"),
        ([70, 45, 60], False, "The surge line is crossed"),
        ([0, 60, 40, 70], False, "The surge line is crossed"),
        ([45, 45, 45], False, "The surge line is crossed"),
    ],
)
def test_the_verdict_follows_the_flow(surge_run, flows, passed, words):
    verdict = judge(Recorded(surge_run.system, flows))
    assert verdict.passed is passed
    assert words in verdict.text()


def test_a_map_that_only_falls_has_no_margin_to_praise(surge_run):
    verdict = judge(Recorded(surge_run.system, [30, 40], surge_flow=0))
    assert (verdict.passed, verdict.text()) == (None, "The run ended at 1 s")


def test_a_run_that_was_cut_short_never_passes(surge_run):
    clear = Recorded(surge_run.system, [70, 70])
    failed = judge(clear, sl.Error("It blew up."))
    assert (failed.passed, failed.headline, failed.details[0]) == (
        False,
        "The run failed at 1 s",
        "It blew up.",
    )
    assert judge(clear, KeyboardInterrupt()).passed is None
    assert judge({"a": clear}, KeyboardInterrupt()).passed is None
    assert judge({"a": clear, "b": None}).passed is None
    assert judge(None, sl.Error("No start.")).passed is False


def test_one_bad_run_fails_a_study(surge_run):
    clear = Recorded(surge_run.system, [70, 70])
    assert judge({"a": clear, "b": clear}).passed is True
    verdict = judge({"a": clear, "b": surge_run})
    assert verdict.passed is False
    assert "1 of 2" in verdict.headline
