"""Blocks without memory: arithmetic, vectors, limits, logic and tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

import surgeline as sl
from surgeline import blocks

T = np.arange(0.013, 6, 0.1)
A, B, C = 2 * np.sin(T), T - 2, np.cos(3 * T)
SOURCES = {"A": "2 * sin(t)", "B": "t - 2", "C": "cos(3 * t)", "AB": lambda t: [2 * np.sin(t), t - 2]}
AB = np.column_stack([A, B])
POINTS = np.linspace(-2, 2, 60)


@pytest.mark.parametrize(
    ("block", "wires", "expected"),
    [
        (blocks.Gain(-3), "u=A", -3 * A),
        (blocks.Gain([1, 2]), "u=AB", AB * [1, 2]),
        (blocks.Gain([1, 2]), "u=A", np.outer(A, [1, 2])),
        (blocks.MatrixGain([[1, 2], [3, 4], [5, 6]]), "u=AB", AB @ [[1, 3, 5], [2, 4, 6]]),
        (blocks.MatrixGain([1, 2]), "u=AB", A + 2 * B),
        (blocks.Sum("+-+"), "u1=A u2=B u3=C", A - B + C),
        (blocks.Sum("-+", u2=4), "u1=AB", 4 - AB),
        (blocks.Product("**/", u3=4), "u1=A u2=B", A * B / 4),
        (blocks.Mux(2), "u1=C u2=AB", np.column_stack([C, A, B])),
        (blocks.Saturation(-1, 0.5), "u=A", np.clip(A, -1, 0.5)),
        (blocks.Saturation(high=[1, 2]), "u=AB", np.minimum(AB, [1, 2])),
        (blocks.DeadZone(-1, 0.5), "u=A", np.where(A > 0.5, A - 0.5, np.where(A < -1, A + 1, 0))),
        (blocks.Quantizer(0.25), "u=A", np.round(A * 4) / 4),
        (blocks.Compare(">", 1), "u=A", A > 1),
        (blocks.Compare("<="), "u=A threshold=B", A <= B),
        (blocks.Logic("and"), "u1=A u2=C", (A > 0.5) & (C > 0.5)),
        (blocks.Logic("or", 3), "u1=A u2=B u3=C", (A > 0.5) | (B > 0.5) | (C > 0.5)),
        (blocks.Logic("xor"), "u1=A u2=C", (A > 0.5) ^ (C > 0.5)),
        (blocks.Logic("not"), "u=C", C <= 0.5),
        (blocks.Switch(), "condition=C on=A off=B", np.where(C > 0.5, A, B)),
        (blocks.HighSelect(3), "u1=A u2=B u3=C", np.max([A, B, C], axis=0)),
        (blocks.LowSelect(u2=0.3), "u1=AB", np.minimum(AB, 0.3)),
        (blocks.Table1D([-2, 0, 2], [1, 5, 2]), "u=A", np.interp(A, [-2, 0, 2], [1, 5, 2])),
        (blocks.Table1D(POINTS, POINTS**3, outside="hold"), "u=AB", np.interp(AB, POINTS, POINTS**3)),
        (blocks.Table1D([-1, 0, 1], [1, 0, 1], outside="extend"), "u=B", abs(B)),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, blocks.Block) else "",
)
def test_a_block_gives_its_formula(respond, block, wires, expected):
    inputs = {name: SOURCES[source] for name, source in (wire.split("=") for wire in wires.split())}
    assert_allclose(respond(block, T, **inputs), expected, atol=1e-12)


@pytest.mark.parametrize("shape", [(2, 3), (9, 30)])
def test_a_grid_is_interpolated_as_scipy_does(respond, shape):
    rows, columns = np.linspace(-1, 1, shape[0]) * 1.5, np.linspace(-1, 1, shape[1]) ** 3
    values = np.random.default_rng(0).normal(size=shape)
    expected = RegularGridInterpolator((rows, columns), values, bounds_error=False, fill_value=None)
    for outside, seen in (("extend", A), ("hold", np.clip(A, -1.5, 1.5))):
        y = respond(
            blocks.Table2D(rows, columns, values, outside=outside), T, u1=SOURCES["A"], u2=SOURCES["C"]
        )
        assert_allclose(y, expected((seen, C)), atol=1e-10)


def test_leaving_a_table_warns(respond):
    with pytest.warns(sl.ModelWarning, match="block.*left the table"):
        assert respond(blocks.Table1D([0, 1], [0, 5]), [0, 2], u="t")[-1] == 5


def test_a_vector_passes_from_mux_through_a_loop_to_demux():
    diagram = sl.Diagram()
    diagram.add("split", blocks.Demux(2))
    diagram.add("x", blocks.Integrator([0, 0]))
    diagram.add("gain", blocks.Gain([1, 2]))
    diagram.add("error", blocks.Sum("+-"))
    diagram.add("join", blocks.Mux(2, u1=3, u2=5))
    diagram.connect("join.y", "error.u1")
    diagram.chain("error", "gain", "x", "error.u2")
    diagram.connect("x.y", "split.u")
    run = sl.simulate(diagram, 6, t_eval=T)
    assert_allclose(run["split.y1"], 3 * (1 - np.exp(-T)), atol=1e-4)
    assert_allclose(run["split.y2"], 5 * (1 - np.exp(-2 * T)), atol=1e-4)
    assert_allclose(sl.trim(diagram)["x.y"], [3, 5])


@pytest.mark.parametrize(
    ("block", "inputs", "message"),
    [
        (blocks.Demux(2), {"u": [1, 2, 3]}, "has 3 elements.*takes 2"),
        (blocks.Demux(2), {"u": 1}, "has 1 element.*takes 2"),
        (blocks.MatrixGain([[1, 2]]), {"u": 1}, "has 1 element.*takes 2"),
        (blocks.StateSpace([[-1]], [[1, 2]], [[1]]), {"u": 1}, "has 1 element.*takes 2"),
        (blocks.Sum(), {"u1": [1, 2], "u2": [1, 2, 3, 4]}, "'block'.*different sizes"),
    ],
)
def test_widths_that_do_not_fit_are_refused(fed, block, inputs, message):
    with pytest.raises(sl.Error, match=message):
        sl.assemble(fed(block, **inputs))


@pytest.mark.parametrize(
    ("block", "at", "slope"),
    [
        (blocks.Saturation(0, 1), 0.5, 1),
        (blocks.DeadZone(-1, 1), 2, 1),
        (blocks.Quantizer(0.1), 0.33, 1),
        (blocks.Backlash(0.1), 0.33, 1),
        (blocks.Stiction(0.1), 0.33, 1),
        (blocks.RateLimiter(0.1), 0.33, 1),
        (blocks.Table1D([0, 1, 3], [0, 1, 7]), 2, 3),
        (blocks.Function("sqrt(u) if u > 0 else 0"), 4, 0.25),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_slope_in_a_linear_model(linear, block, at, slope):
    assert linear(block, at).dcgain() == pytest.approx(slope)


@pytest.mark.parametrize(
    "block",
    [blocks.Saturation(0, 1), blocks.DeadZone(0, 3), blocks.Compare(">"), blocks.Relay(1, 0)],
    ids=lambda block: type(block).__name__,
)
def test_a_flat_block_is_named_when_it_zeroes_a_linear_model(linear, block):
    with pytest.warns(sl.ModelWarning, match="block"):
        assert linear(block, 2).dcgain() == 0
