"""Random linear diagrams against python-control's own interconnection and responses."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import surgeline as sl
from surgeline import blocks

s = control.tf("s")
T = np.linspace(0, 5, 101)


def random_block(random):
    a, b, c = random.uniform(0.3, 2, 3)
    A, B, C, D = (random.normal(size=shape) for shape in ((3, 3), (3, 1), (1, 3), (1, 1)))
    omega = 2 * np.pi * a
    choices = [
        (blocks.Gain(a), a + 0 * s),
        (blocks.Integrator(), 1 / s),
        (blocks.Lag(a, b), b / (a * s + 1)),
        (blocks.LeadLag(a, b, c), c * (a * s + 1) / (b * s + 1)),
        (blocks.SecondOrder(a, b / 2), omega**2 / (s**2 + b * omega * s + omega**2)),
        (blocks.TransferFunction([a, -1], [1, b, c]), (a * s - 1) / (s**2 + b * s + c)),
        (blocks.PI(a, b), a + b / s),
        (blocks.StateSpace(A - 2 * np.eye(3), B, C, D), control.ss(A - 2 * np.eye(3), B, C, D)),
    ]
    block, system = choices[random.integers(len(choices))]
    return block, control.ss(system)


def random_diagram(random):
    """Blocks that each take a signed sum of others, often in algebraic loops, and python-control's model."""
    count = random.integers(2, 7)
    members, systems = zip(*(random_block(random) for _ in range(count)), strict=True)
    wiring = random.choice([-1, 0, 0, 1], (count, count))
    wiring[np.arange(1, count), np.arange(count - 1)] = 1
    diagram = sl.Diagram()
    diagram.add("source", blocks.Function("level + slope * t", level=0, slope=0))
    for i in random.permutation(count):
        diagram.add(f"b{i}", members[i])
    for i, signs in enumerate(wiring):
        terms = {f"b{j}": "+" if sign > 0 else "-" for j, sign in enumerate(signs) if sign}
        terms |= {"source": "+"} if i == 0 else {}
        diagram.add(f"sum{i}", blocks.Sum("".join(terms.values())))
        for k, name in enumerate(terms):
            diagram.connect(f"{name}.y", f"sum{i}.u{k + 1}")
        diagram.chain(f"sum{i}", f"b{i}.u")
    # Unlike control.interconnect, feedback solves algebraic loops.
    return diagram, control.feedback(control.append(*systems), wiring, sign=1)[:, 0], wiring, systems


@pytest.mark.parametrize("seed", range(30))
def test_a_random_diagram_agrees_with_python_control(seed):
    random = np.random.default_rng(seed)
    while True:
        diagram, expected, wiring, systems = random_diagram(random)
        if expected.nstates and expected.poles().real.max() < 0.5:
            break
    outputs = [f"b{i}.y" for i in range(len(systems))]

    model = sl.linearize(diagram, sl.trim(diagram), inputs=["source.level"], outputs=outputs)
    at = 0.7 + 1j * np.array([0, 0.3, 3, 30])
    assert model.nstates == expected.nstates
    assert_allclose(model(at), expected(at), rtol=1e-8, atol=1e-10)

    run = sl.simulate(diagram, 5, t_eval=T, params={"source.level": 1, "source.slope": -0.5})
    response = np.squeeze(control.forced_response(expected, T, 1 - 0.5 * T).outputs)
    assert_allclose([run[name] for name in outputs], response, atol=1e-5 * np.abs(response).max())


@pytest.mark.parametrize("seed", range(5))
def test_a_random_sampled_loop_agrees_with_python_control(seed):
    random = np.random.default_rng(seed)
    plant = control.ss(random.normal(size=(3, 3)) - 2 * np.eye(3), *random.normal(size=(2, 3)), 0)
    controller = control.tf(random.normal(size=3), np.poly(random.uniform(-0.8, 0.8, 2)), 0.05)
    diagram = sl.Diagram()
    diagram.add("error", blocks.Sum("+-", u1=1))
    diagram.add("controller", blocks.from_control(controller))
    diagram.add("plant", blocks.from_control(plant))
    diagram.chain("error", "controller", "plant", "error.u2")
    closed = control.feedback(control.c2d(plant, 0.05) * control.ss(controller))
    expected = control.step_response(closed, T).outputs
    assert_allclose(
        sl.simulate(diagram, 5, t_eval=T)["plant.y"], expected, atol=1e-5 * np.abs(expected).max()
    )
