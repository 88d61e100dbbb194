"""Screening dead ends, and choosing a length, against the poles of continuous pipes."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import surgeline as sl
from surgeline.library import DeadEnd, Pipe, Plenum, Reservoir, Throttle

FLUX = 40 * np.pi / 4  # kg/s for each m/s in the header


def test_each_branch_is_ranked_at_each_flow(header):
    plant = header([20, 26, 20])
    speeds = [3, 10, 22]
    over = {"up.mass_flow": [-FLUX * u for u in speeds], "down.mass_flow": [FLUX * u for u in speeds]}
    found = sl.screen_dead_ends(plant, over)
    assert all(0.2 <= e.strouhal <= 0.6 and e.mode.damping <= 0.05 for e in found)
    assert [e.strouhal for e in found] == approx([e.mode.frequency * np.pi / 4 / e.velocity for e in found])
    assert [e.op["down.mass_flow"] for e in found] == approx([e.velocity * FLUX for e in found])
    assert (found[0].branch, found[0].velocity, found[0].amplitude) == ("branch1", approx(10), 1)
    assert found[0].mode.frequency == approx(5, rel=0.005)
    assert {e.branch for e in found[1:3]} == {"branch0", "branch2"}
    # The antisymmetric mode at 1.2 f1 leaves the middle branch silent, and 3 m/s reaches no light mode.
    assert {e.branch for e in found if abs(e.mode.frequency - 6) < 0.1} == {"branch0", "branch2"}
    assert min(e.velocity for e in found) > 9
    assert "branch1" in repr(found) and "down.mass_flow" in found._repr_html_()


def test_the_window_follows_the_edge_and_reversed_flow(header):
    plant = header([20, 26, 20], flow=-10 * FLUX)
    assert sl.screen_dead_ends(plant, edge_radius="200 mm")[0].strouhal == approx(0.4927, rel=0.005)
    assert "none found" in repr(sl.screen_dead_ends(plant, strouhal=(0.1, 0.3)))


def test_a_pipe_to_a_shut_valve_is_a_dead_end(header):
    plant = header([20], flow=10 * FLUX)
    plant.add("spur", Pipe(20, 1.0, cells=20, friction=0))
    plant.add("valve", Throttle(1, opening=0))
    plant.add("flare", Reservoir(1e5))
    plant.chain("up", "spur", "valve", "flare")
    found = sl.screen_dead_ends(plant)
    assert {e.branch for e in found} == {"branch0", "spur"}
    assert found[0].mode.frequency == approx(5, rel=1e-3)


def test_what_cannot_be_screened_is_said(header, line):
    with pytest.warns(sl.ModelWarning, match="Nothing was screened"):
        sl.screen_dead_ends(header([20]))
    plant = line(a=Reservoir(2e5), x=Throttle(10), vessel=Plenum(1), y=Throttle(10), b=Reservoir(1e5))
    plant.add("stub", DeadEnd(3, 0.1))
    plant.connect("vessel.port", "stub.port")
    with pytest.warns(sl.ModelWarning, match="screened") as caught:
        sl.screen_dead_ends(plant)
    assert "'stub' was not screened" in str(caught[0].message)


def test_the_best_length_of_the_middle_branch(header, exact_pole):
    best = sl.best_length(header([20, 10, 20], step=2), branch="branch1", span=("7 m", 12), band=(0, 9))

    def least(length):
        poles = [exact_pole(mode.eigenvalue, [20, length, 20]) for mode in best.affected]
        return min(-pole.real / abs(pole) for pole in poles)

    exact = minimize_scalar(lambda length: -least(length), bounds=(best.length - 1, best.length + 1))
    assert (best.length, best.damping) == approx((exact.x, -exact.fun), rel=0.03)
    assert best.plot().axes[0].lines[-1].get_xydata() == approx(np.array([[best.length, best.damping]]))
    assert f"{best.length:.4g} m" in repr(best)


def test_a_best_length_that_means_little_says_so(header, line):
    with pytest.warns(sl.ModelWarning, match="no mode in the band"):
        sl.best_length(header([20], step=4), branch="branch0", span=(5, 6), band=(0, 2))
    with pytest.warns(sl.ModelWarning, match="just left the band"):
        sl.best_length(header([20, 10], step=2), branch="branch1", span=(2, 4), band=(0, 6.5))
    with pytest.warns(sl.ModelWarning, match="no damping"):
        plant = line(a=Reservoir(1e5), stub=DeadEnd(10, 0.1, friction=0))
        sl.best_length(plant, branch="stub", span=(9, 11), band=(0, 15))


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        ("screen_dead_ends", {"strouhal": 0.4}, "low and a high"),
        ("screen_dead_ends", {"damping": 5}, "at most 0.9"),
        ("screen_dead_ends", {"edge_radius": -1}, "edge_radius"),
        ("screen_dead_ends", {"over": [1, 2]}, "operating points"),
        ("best_length", {"branch": "branch0", "band": (0, 5)}, "span must be"),
        ("best_length", {"branch": "branch0", "span": (1, 5)}, "band must be"),
        ("best_length", {"branch": "brnch0", "span": (1, 5), "band": (0, 5)}, "Did you mean"),
        ("best_length", {"branch": "branch0", "span": (1, 5), "band": (0, np.inf)}, "wavelengths"),
    ],
)
def test_mistakes(header, call, options, message):
    with pytest.raises(sl.Error, match=message):
        getattr(sl, call)(header([20], step=4), **options)
