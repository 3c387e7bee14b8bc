import numpy as np
import psychrolib
import pytest
from CoolProp.HumidAirProp import HAPropsSI

from twin import air

psychrolib.SetUnitSystem(psychrolib.SI)


@pytest.mark.parametrize("pressure_kpa", [101.325, 87.0])
def test_agrees_with_psychrolib_from_5_to_95(pressure_kpa):
    dry, humidity = (a.ravel() for a in np.meshgrid(np.arange(5, 96.0), np.arange(1, 21) / 20))
    ratio = air.ratio_from_humidity(dry, humidity, pressure_kpa)
    pascal = pressure_kpa * 1000
    wet = [
        psychrolib.GetTWetBulbFromRelHum(*point, pascal)
        for point in zip(dry, humidity, strict=True)
    ]
    dew = [psychrolib.GetTDewPointFromRelHum(*point) for point in zip(dry, humidity, strict=True)]
    assert air.wet_bulb(dry, ratio, pressure_kpa) == pytest.approx(wet, abs=0.005)
    assert air.dew_point(ratio, pressure_kpa) == pytest.approx(dew, abs=0.005)


@pytest.mark.parametrize(
    ("dry", "humidity", "wet", "ratio", "deficit"),
    [
        (30, 0.85, 27.85, 0.02297, 0.00423),
        (42, 0.65, 35.42, 0.03457, 0.02025),
        (53, 0.40, 38.12, 0.03724, 0.06504),
        (63, 0.30, 41.97, 0.04520, 0.13622),
        (73, 0.23, 45.56, 0.05447, 0.28058),
    ],
)
def test_check_values(dry, humidity, wet, ratio, deficit):
    found = air.ratio_from_humidity(dry, humidity)
    assert found == pytest.approx(ratio, abs=1e-5)
    assert air.wet_bulb(dry, found) == pytest.approx(wet, abs=0.01)
    assert air.saturated_ratio(dry) - found == pytest.approx(deficit, abs=1e-5)


@pytest.mark.parametrize("dry", [105, 150, 205, 300])
@pytest.mark.parametrize("ratio", [0.0, 0.014, 0.052, 0.5])
def test_hot_air_agrees_with_coolprop(dry, ratio):
    expected = HAPropsSI("B", "T", dry + 273.15, "W", ratio, "P", 101325) - 273.15
    assert air.wet_bulb(dry, ratio) == pytest.approx(expected, abs=0.25)


def test_wet_bulb_round_trip():
    random = np.random.default_rng(1)
    dry, pressure = random.uniform(-30, 90, 2000), random.uniform(75, 105, 2000)
    ratio = air.ratio_from_humidity(dry, random.uniform(0.02, 1, 2000), pressure)
    back = air.ratio_from_wet_bulb(dry, air.wet_bulb(dry, ratio, pressure), pressure)
    assert back == pytest.approx(ratio, rel=1e-3, abs=1e-6)
