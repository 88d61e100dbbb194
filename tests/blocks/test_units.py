import math
import random
import subprocess
import sys

import numpy as np
import pytest

import surgeline as sl
from surgeline.blocks import units
from surgeline.library import IdealGas

PSI, FOOT, POUND, G, RPM = 6894.757293168, 0.3048, 0.45359237, 9.80665, math.pi / 30

# The SI unit, the SI value of "2 <spelling>", and the spellings.
SPELLINGS = [
    ("Pa", 2e5, "bar|bara|bar(a)|bar a|BAR|bar abs|bar (abs.)|Bars"),
    ("Pa", 301325, "barg|bar(g)|bar g|BARG|bar-g|bar gauge|bar [g]"),
    ("Pa", 103325, "kPag|kPa(g)|KPAG|kpa g"),
    ("Pa", 2e3, "kPa|kPaa|KPA|kilopascal|kN/m2"),
    ("Pa", 2e6, "MPa|Mpa|MPA|MPa(a)|N/mm²"),
    ("Pa", 2e-3, "mPa"),
    ("Pa", 2 * PSI, "psi|psia|PSIA|lbf/in^2|lb/in2"),
    ("Pa", 2 * PSI + 101325, "psig|psi(g)"),
    ("Pa", 196133, "kgf/cm2|kgf/cm²|kg/cm2|kg/cm²(a)|ata"),
    ("Pa", 297458, "kgf/cm2g|kg/cm2 (g)|kgf/cm²(g)"),
    ("Pa", 2 * G, "mmH2O|mm H₂O|mmWC|mm wg"),
    ("delta_Pa", 2 * PSI, "psi|psid"),
    ("K", 275.15, "degC|°C|ºC|℃|C|deg C|° C|celsius|DEGC|degree_Celsius"),
    ("K", 461.67 / 1.8, "degF|°F|F|deg. F"),
    ("K", 2 / 1.8, "°R|degR"),
    ("delta_K", 2, "K|degC|°C"),
    ("delta_K", 2 / 1.8, "°F"),
    ("rad/s", 2 * RPM, "rpm|RPM|r/min|rev/min|1/min|min-1|min⁻¹|min^-1|U/min"),
    ("rad/s", 4 * math.pi, "Hz|hz|rps|rev/s"),
    ("Hz", 2, "Hz|1/s|rev/s"),
    ("Hz", 2 / 60, "rpm"),
    ("1/s", 2, "Hz|/s|rad/s|s^-1"),
    ("1/s", 2 / 60, "1/min"),
    ("m^3/s", 2 / 3600, "m3/h|m³/h|m^3/h|M3/H|m**3/hr|Am3/h|meter ** 3 / hour|m3 h-1|m³·h⁻¹|m3 per hour"),
    ("m^3/s", 2 * FOOT**3 / 60, "ACFM|acfm|icfm|CFM|ft3/min|ft³/min"),
    ("m^3/s", 2 * 3.785411784e-3 / 60, "gpm"),
    ("m^3/s", 2e-3, "L/s|l/s"),
    ("kg/s", 2000 / 3600, "t/h|T/H|tonne/hr"),
    ("kg/s", 2 * POUND / 3600, "lb/h|lbm/hr|lbs/hr"),
    ("J/kg", 2e3, "kJ/kg|KJ/KG|kj/kg|kNm/kg|kN·m/kg"),
    ("J/kg", 2 * G, "m|kgf·m/kg"),
    ("J/kg", 2 * G * FOOT, "ft|ft·lbf/lbm|ft-lbf/lbm|ft lbf/lb|ft-lb/lb|FT.LBF/LBM"),
    ("J/(kg*K)", 2e3, "kJ/(kg K)|kJ/kg/K|kJ/kg·K|kJ/kgK|kJ/(kg·°C)|kJ/kg°C"),
    ("W/(m^2*K)", 2, "W/m2K|W/m²/K|W/(m2 K)"),
    ("W", 2 * 745.69987158, "hp|HP"),
    ("W", 2e6, "MW"),
    ("N*m", 2 * POUND * G * FOOT, "lbf·ft|ft-lb"),
    ("N*m*s", 2, "N*m*s/rad|Nm/(rad/s)"),
    ("N*m*s", 2 / RPM, "Nm/rpm"),
    ("kg*m^2", 2, "kg m2|kg.m²|kgm2|kg-m^2"),
    ("kg/mol", 2e-3, "g/mol|kg/kmol|lb/lbmol"),
    ("Pa*s", 2e-3, "cP|mPa·s|mPa s|mPas|MPA.S"),
    ("Pa/(kg/s)^2", 2e5, "bar/(kg/s)^2|bar*s^2/kg^2|bar/(kg/s)²"),
    ("m", 2e-6, "µm|um|micrometer"),
    ("m", 0.0508, 'in|inch|"'),
    ("1", 0.02, "%|percent"),
    ("rad", math.pi / 90, "deg|°"),
    ("Kv", 2, "|Kv|kv|m^3/h"),
    ("Kv", 2 * 0.86497766, "Cv|CV"),
    ("", 301325, "barg"),
    ("", 196133, "kg/cm2"),
    ("", 275.15, "degC"),
    ("", 2 * RPM, "rpm"),
]


@pytest.mark.parametrize(("unit", "expected", "spellings"), SPELLINGS)
def test_spellings(unit, expected, spellings):
    for spelling in spellings.split("|"):
        assert units.to_si(f"2 {spelling}", unit) == pytest.approx(expected, rel=1e-7), spelling


@pytest.mark.parametrize(
    ("moles_a_second", "spellings"),
    [
        (1 / 0.02241397 / 3600, "Nm3/h|Nm³/h|Nm^3/h|NM3/H|nm3/hr|m3(n)/h|m³/h (N)|normal m3/h"),
        (1 / 0.02364483 / 86400, "Sm3/d|Sm³/day|std m3/d|scmd"),
        (1e6 / 0.02364483 / 86400, "MSm3/d|MMSCMD"),
        (1e6 / 379.4841 * 453.59237 / 86400, "MMSCFD|mmscfd|MMscf/d"),
        (1 / 3.6, "kmol/h"),
    ],
)
def test_standard_volumes_are_amounts_of_gas(moles_a_second, spellings):
    for spelling in spellings.split("|"):
        assert units.needs_gas(f"1 {spelling}") and units.needs_gas(spelling)
        assert units.to_si(f"1 {spelling}", "kg/s", 0.02) == pytest.approx(0.02 * moles_a_second, rel=2e-6)
    assert not any(map(units.needs_gas, ["1 m3/h", "1 t/h", "1", "nonsense"]))


def test_normal_and_actual_flow_are_not_confused():
    gas = IdealGas("18 g/mol", 1.3, z=0.9)
    density = gas.at(units.to_si("4 barg", "Pa"), units.to_si("40 °C", "K")).density
    actual = units.to_si("10000 Nm³/h", "kg/s", gas.molar_mass) / density
    assert units.convert(actual, "m^3/s", "m³/h") == pytest.approx(2085.41, abs=0.005)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("5 kg", "Pa", "is a mass. Expected a pressure"),
        ("5 bra", "Pa", "not a known unit. Expected a pressure"),
        ("5 kJ/kg", "m", "Expected a length"),
        ("5 Nm3/h", "m^3/s", "standard volume flow. Expected an actual"),
        ("5 m3/h", "kg/s", "actual volume flow. Expected a mass flow"),
        ("5 Nm3/h", "kg/s", "molar mass"),
        ("5 Nm3/h", "", "molar mass"),
        ("5 barg", "delta_Pa", "gauge"),
        ("5 mpa", "Pa", "milli or mega"),
        ("5 mJ", "J", "milli or mega"),
        ("5 Mm3/d", "m^3/s", "thousands or millions"),
        ("5 1/s", "rad/s", "turns or radians"),
        ("50 Hz", "", "shaft speed or a frequency"),
        ("1,5 bar", "Pa", "decimal point"),
        ("1 500 rpm", "rad/s", "thousands separator"),
        ("1/2 in", "m", "not a known unit"),
        ("10³ Pa", "Pa", "not a known unit"),
        ("bar", "Pa", "not a number"),
        ("9**9**9 m", "m", "not a known unit"),
        ("1 m**9**9**9", "m", "not a known unit"),
        ("1 " + "(" * 12 + "h" + "^9)" * 12, "s", "not a known unit"),
        pytest.param("1" * 10**6, "m", "too long", id="long"),
    ],
)
def test_refusals_give_the_cause(text, unit, message):
    with pytest.raises(sl.Error, match=message):
        units.to_si(text, unit)


def test_any_text_is_a_unit_or_is_not():
    pieces = [*"msga1230()()/*^-.°%³·Ce_[], ", "kg", "bar", "in", "if", "nan"]
    choose = random.Random(0)
    texts = ["".join(choose.choices(pieces, k=choose.randint(1, 7))) for _ in range(4000)]
    assert {units.is_unit(text) for text in texts} == {True, False}
    assert not any(map(units.is_unit, ["", "flow", "head", "speed", "x", "12", "1.5"]))


def test_arrays_convert_both_ways():
    assert units.convert([0, 100], "°C", "°F") == pytest.approx([32, 212])
    assert units.convert([101325, 201325], "Pa", "barg") == pytest.approx([0, 1])
    assert units.convert(G, "J/kg", "m") == pytest.approx(1)
    assert units.convert(100 * math.pi, "rad/s", "Hz") == pytest.approx(50)
    assert units.convert(10, "delta_K", "°F") == pytest.approx(18)
    assert units.convert(0.02, "kg/s", "Nm3/h", 0.02) == pytest.approx(0.02241397 * 3600)


def test_display_units_convert_there_and_back():
    values = np.array([1.0, 300.0])
    for system in ("si", "metric", "us", {"Pa": "barg"}):
        for unit in ("Pa", "delta_Pa", "K", "delta_K", "kg/s", "rad/s", "m^3/s", "J/kg", "N*m", "W", "1", ""):
            shown = units.display(unit, system)
            assert units.convert(units.convert(values, unit, shown), shown, unit) == pytest.approx(values)
    assert [units.display("Pa", system) for system in ("si", "metric", "us")] == ["Pa", "bar", "psia"]
    with pytest.raises(sl.Error, match="Did you mean 'metric'"):
        units.display("Pa", "metrc")


def test_same_dimension():
    for pair in [("Pa", "delta_Pa"), ("delta_K", "K"), ("J/kg", "m^2/s^2"), ("", "W"), ("rad/s", "1/s")]:
        assert units.same_dimension(*pair)
    for pair in [("Pa", "K"), ("m", "J/kg"), ("Kv", "m^3/s"), ("Hz", "rad/s"), ("apples", "kg")]:
        assert not units.same_dimension(*pair)


def test_everyday_units_agree_with_pint():
    for (written, wanted), (factor, offset) in units._EVERYDAY.items():
        assert units.convert([0, 1], f"{written} ", wanted) == pytest.approx([offset, factor + offset], 1e-14)


def test_everyday_units_do_not_import_pint():
    script = """
import sys
from surgeline.blocks.units import same_dimension, to_si
for text, unit in [("1 bar", "Pa"), ("9000 rpm", "rad/s"), ("2", "m"), ("3 kg/s", "kg/s")]:
    to_si(text, unit)
sys.exit("pint" in sys.modules or not same_dimension("Pa", "delta_Pa"))
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


@pytest.mark.parametrize(
    "kind, name, others",
    [
        ("Sine", "amplitude", {"frequency": 1}),
        ("Chirp", "amplitude", {"first_frequency": 1, "last_frequency": 2, "duration": 1}),
        ("Noise", "deviation", {"period": 1}),
        ("PRBS", "amplitude", {"period": 1}),
        ("Backlash", "width", {}),
        ("Stiction", "band", {}),
        ("Stiction", "jump", {"band": 10}),
        ("Quantizer", "step", {}),
        ("Transmitter", "noise", {"seed": 1}),
    ],
)
def test_the_size_of_a_signal_takes_no_offset(kind, name, others):
    make = getattr(sl.blocks, kind)
    assert getattr(make(**others, **{name: "9 degF"}), name) == pytest.approx(5)
    with pytest.raises(sl.Error, match="no gauge offset"):
        make(**others, **{name: "5 psig"})


def test_a_difference_is_shown_in_the_unit_of_its_quantity():
    for whole, difference in {"psig": "psi", "kPa(g)": "kPa", "kPa": "kPa", "mmHg": "mmHg"}.items():
        assert units.display("delta_Pa", {"Pa": whole}) == difference
    assert units.display("delta_Pa", {"Pa": "psig", "delta_Pa": "inH2O"}) == "inH2O"
    assert units.convert(5, "delta_K", units.display("delta_K", {"K": "degF"})) == pytest.approx(9)


def test_cubic_and_square_as_words():
    assert units.to_si("2 cu ft", "m^3") == pytest.approx(2 * FOOT**3)
    assert units.to_si("144 sq. in", "m^2") == pytest.approx(FOOT**2)


def test_a_table_gives_standard_volume_flows():
    tank = sl.Diagram("tank", fluid=IdealGas("18 g/mol", 1.3))
    tank.add("feed", sl.library.FlowSource("20 MMSCFD"))
    tank.add("drum", sl.library.Plenum(100, p="10 bar"))
    tank.chain("feed", "drum")
    table = sl.simulate(tank, 1, native=False).to_pandas("feed.mass_flow", units={"kg/s": "MMSCFD"})
    assert table["feed.mass_flow"].iloc[-1] == pytest.approx(20)


def test_gallons_a_minute_are_not_taken_for_kv():
    with pytest.raises(sl.Error, match="Write Cv"):
        sl.library.ControlValve(kv="1500 gpm")
