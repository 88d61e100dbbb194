"""Properties that hold for any network, tried on seeded random ones.

Each is a main line between two reservoirs, with bypasses around parts of it and side branches on it.
Set SURGELINE_SEEDS=200 to try more.
"""

import functools
import itertools
import os
import random

import numpy as np
import pytest
from pytest import approx

import surgeline as sl
from surgeline import blocks, library
from surgeline.blocks import maths

pytestmark = pytest.mark.filterwarnings("ignore::surgeline.errors.ModelWarning")

SEEDS = range(int(os.environ.get("SURGELINE_SEEDS", 12)))
AIR = library.IdealGas("28.96 g/mol", gamma=1.4)
NATURAL_GAS = library.BwrGas(0.72)
WATER = library.ConstantSoundSpeed(1000, 300)
ONE_WAY = (library.Compressor, library.CheckValve, library.CavitatingPump)
TIMES = np.linspace(0, 0.2, 21)
QUICK = {"method": "stiff", "native": False}


class Tally(blocks.Block):
    """Counts what has entered the network at a junction. Fluid from outside is at `T`, and at `p` if given."""

    T = blocks.Parameter("K")
    p = blocks.Parameter("Pa", None)
    flow = blocks.Input("kg/s")
    port = blocks.FluidPort()
    mass = blocks.State("kg")
    energy = blocks.State("J", scale=1e5)

    def equations(self):
        inflow = self.rate.mass = -self.flow
        outside = self.fluid.at(self.port.p if self.p is None else self.p, self.T)
        self.rate.energy = inflow * maths.branch(inflow, self.port.h, outside.h)


def two_ports(pick, gas):
    """One of each, sized to drop some tenths of a bar at the flow that the fluid usually has."""
    size = 1 if gas else 10
    k = pick(0.3, 3) * 1e4 / size**2
    curve = library.PolynomialMap([pick(2e4, 8e4), -pick(1e3, 5e3) / size, 0, -1e3 / size**3], efficiency=0.8)
    common = [
        library.Throttle(k, opening=pick(0.5, 1)),
        library.ControlValve(pick(40, 200), pick(0.2, 0.8), opening=pick(0.5, 1)),
        library.BallValve(pick(100, 300), command=pick(0.5, 1)),
        library.Nozzle(pick(1e-3, 4e-3)),
        library.Pipeline(k * 2e6),
        library.Duct(pick(1, 5), 0.01, friction=pick(0.05, 0.5)),
        library.Duct(pick(1, 5), 0.01),
        library.Pipe(pick(10, 40), 0.15, cells=int(pick(1, 5))),
        library.Compressor(curve, pick(100, 400), lag=0.02 if pick(0, 1) < 0.5 else None),
    ]
    if not gas:
        pump = library.CavitatingPump([4e4, -1e3], 300, -1e8, -100, 10e5, 10, inlet_inertance=pick(50, 200))
        return [*common, pump]
    heat = {"heat_transfer": pick(100, 300), "friction": 0.1, "power": pick(0, 3e4)}
    return [
        *common,
        library.Cooler(pick(280, 320), k, pick(0.5, 1)),
        library.Heater(3, 0.15, "dynamic", **heat),
        library.Heater(3, 0.15, "settled", **heat),
    ]


def one_ports(pick, gas):
    common = [
        library.Plenum(pick(0.05, 1)),
        library.DeadEnd(pick(5, 20), 0.1, cells=int(pick(1, 4))),
        library.HelmholtzResonator(pick(0.05, 0.2), 1, 2e-3, resistance=2e3),
        library.FlowSource(pick(-0.1, 0.2), T=pick(280, 380)),
        library.NonReflectingEnd(0.03, pick(9e5, 11e5), T=pick(280, 380)),
    ]
    liquid = [library.Accumulator(0.01, 1e5), library.SupercavityDamper(1, 0.1, 0.5, 5e5, 50, 10e5, cells=3)]
    return common if gas else common + liquid


@functools.cache
def network(seed):
    """The fluid, and each block with the junctions of its ports."""
    chance, gas = random.Random(seed), seed % 3 != 2
    pick, fresh = chance.uniform, itertools.count(100)
    main = list(range(chance.randint(2, 4)))
    parts = [(chance.choice(two_ports(pick, gas)), pair) for pair in itertools.pairwise(main)]
    for _ in range(chance.randint(1, 2)):
        start, end = chance.sample(main, 2)
        # Each bypass has a resistance, or a flow could circle for ever and no steady state be the only one.
        row = [
            chance.choice(
                [*two_ports(pick, gas)[:4], library.CheckValve(pick(50, 200), cracking_pressure=500)]
            )
        ]
        row += chance.sample(two_ports(pick, gas), chance.randint(0, 2))
        chance.shuffle(row)
        junctions = [start, *(next(fresh) for _ in row[1:]), end]
        parts += zip(row, itertools.pairwise(junctions), strict=True)
    parts += [
        (chance.choice(one_ports(pick, gas)), (chance.choice(main),)) for _ in range(chance.randint(1, 3))
    ]
    named = {f"part{i}": part for i, part in enumerate(parts)}
    k = 1e4 if gas else 1e2
    fluid = WATER if not gas else NATURAL_GAS if seed % 12 == 0 else AIR
    return fluid, named | {
        "supply": (library.Reservoir(11e5, T=330), ("supply",)),
        "entry": (library.Throttle(k), ("supply", main[0])),
        "exit": (library.Throttle(k), (main[-1], "sink")),
        "sink": (library.Reservoir(chance.choice([10e5, 10e5, 4e5]), T=290), ("sink",)),
    }


def ports_of(name, junctions):
    return [f"{name}.port"] if len(junctions) == 1 else [f"{name}.inlet", f"{name}.outlet"]


def build(seed, shuffled=False):
    """The diagram, and one port on each junction. Shuffling also turns the symmetric blocks round."""
    fluid, parts = network(seed)
    order = random.Random(seed).sample(list(parts), len(parts)) if shuffled else list(parts)
    diagram, joined = sl.Diagram(fluid=fluid), {}
    for name in order:
        block, junctions = parts[name]
        diagram.add(name, block)
        turned = shuffled and not isinstance(block, ONE_WAY)
        for port, junction in zip(ports_of(name, junctions), junctions[:: -1 if turned else 1], strict=True):
            joined.setdefault(junction, []).append(port)
    for ports in joined.values():
        diagram.connect(*ports)
    return diagram, {junction: ports[0] for junction, ports in joined.items()}


def of_kind(diagram, *kinds):
    return [name for name, block in diagram.blocks.items() if isinstance(block, kinds)]


def test_the_seeds_use_every_component():
    used = {type(block).__name__ for seed in SEEDS for block, _ in network(seed)[1].values()}
    assert used == {*library.piping.__all__, "Compressor"}


@pytest.mark.parametrize("seed", SEEDS)
def test_mass_and_energy_are_conserved(seed):
    diagram, _ = build(seed)
    doors = {"entry.outlet": Tally(330, 11e5), "exit.inlet": Tally(290, diagram.blocks["sink"].p)}
    for name in of_kind(diagram, library.FlowSource, library.NonReflectingEnd):
        doors[f"{name}.port"] = Tally(diagram.blocks[name].T)
    for i, (port, tally) in enumerate(doors.items()):
        diagram.add(f"tally{i}", tally)
        diagram.connect(port, f"tally{i}.port")
        diagram.connect(f"{port}.mass_flow", f"tally{i}.flow")
    heats = [(f"{name}.power", 1) for name in of_kind(diagram, library.Compressor, library.Heater)]
    heats += [(f"{name}.heat_loss", -1) for name in of_kind(diagram, library.Heater)]
    heats += [(f"{name}.duty", -1) for name in of_kind(diagram, library.Cooler)]
    for i, (signal, _) in enumerate(heats):
        diagram.add(f"heat{i}", blocks.Integrator())
        diagram.connect(signal, f"heat{i}.u")
    run = sl.simulate(diagram, TIMES[-1], t_eval=TIMES, rtol=1e-8, **QUICK)

    def total(kind, quantity):
        return sum(run[f"{name}.{quantity}"] for name in of_kind(diagram, kind)) + 0 * TIMES

    def stored(quantity):
        return run[f"fluid.{quantity}"] if f"fluid.{quantity}" in run else 0 * TIMES

    mass = stored("mass") - 1000 * total(library.CavitatingPump, "cavity_volume")
    mass += sum(run[f"{name}.stored"].sum(axis=1) for name in of_kind(diagram, library.SupercavityDamper))
    passed = abs(run["tally0.mass"]).max() + abs(run["tally1.mass"]).max()
    assert mass - mass[0] == approx(total(Tally, "mass"), abs=1e-5 * passed)
    if diagram.fluid.thermal:
        gained = total(Tally, "energy") + sum(sign * run[f"heat{i}.y"] for i, (_, sign) in enumerate(heats))
        assert stored("energy") - stored("energy")[0] == approx(gained, abs=1e-5 * passed * 3e5)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_order_and_orientation_do_not_matter(seed):
    pressures = []
    for diagram, ports in (build(seed), build(seed, shuffled=True)):
        run = sl.simulate(diagram, TIMES[-1], t_eval=TIMES, rtol=1e-8, **QUICK)
        pressures.append(np.array([run[f"{ports[junction]}.p"] for junction in sorted(ports, key=str)]))
    assert pressures[0] == approx(pressures[1], abs=5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_linear_model_matches_a_small_step(seed):
    import control

    diagram, _ = build(seed)
    op, outputs = sl.trim(diagram), ["entry.mass_flow", "exit.mass_flow"]
    model = sl.linearize(diagram, op, inputs=["supply.p"], outputs=outputs)
    linear = np.asarray(control.step_response(model, TIMES).outputs)[:, 0]
    up, down = (
        sl.simulate(
            diagram, TIMES[-1], start=op, params={"supply.p": 11e5 + step}, t_eval=TIMES, rtol=1e-9, **QUICK
        )
        for step in (2, -2)
    )
    measured = np.array([(up[name] - down[name]) / 4 for name in outputs])
    assert measured == approx(linear, abs=5e-3 * abs(linear).max())
