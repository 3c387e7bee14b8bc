"""A bin of corn in autumn weather, beside an operator with a humidistat."""

import pytest

from tests.support import weather
from tests.support.batch_loop import Loop
from tests.support.batch_plants import Bin
from tests.support.plain_operators import bin_operator
from tests.support.trade_trials import BIN_PROBES, bin_trial


def test_the_front_goes_through_the_top_on_no_more_fan_than_an_operator_uses():
    ours, theirs = (Bin(BIN_PROBES, seed=1, airflow=0.85, rate=0.8) for _ in "ab")
    trial = bin_trial(ours, forecasts=True)
    bin_operator(theirs)
    end = trial.loop.states[-1]
    assert end["recipe"] == "natural-air"
    assert ours.wettest_wb < 0.165
    assert ours.fan_h < min(1.15 * theirs.fan_h, 0.8 * 24 * trial.days)
    assert trial.range_holds
    assert trial.covered > 0.8
    assert end["estimate"]["fan_hours"] == pytest.approx(ours.fan_h, rel=0.01)
    assert end["estimate"]["storage_spent"] == pytest.approx(max(ours.spent), rel=0.25)
    assert end["estimate"]["layers_storage_spent"][0] < 0.5 * end["estimate"]["storage_spent"]
    assert 0.4 < trial.halfway["estimate"]["front"] < 0.9 < end["estimate"]["front"]


def test_with_no_exhaust_probe_a_strong_fan_stays_inside_the_twins_band():
    bin_ = Bin([name for name in BIN_PROBES if "exhaust" not in name], seed=2, airflow=1.15)
    plant, keys = {**Bin.NAMEPLATE}, {"initial_moisture_wb": 0.2, "target_moisture_wb": 0.15}
    estimate = Loop(bin_, "bed", ("fan",), 3600, plant=plant, **keys).run(24 * 18)["estimate"]
    assert estimate["moisture_db"] == pytest.approx(
        bin_.moisture, abs=2 * estimate["moisture_db_sd"]
    )
    assert estimate["moisture_db_sd"] < 0.012


def damp_days(hours, probes=BIN_PROBES, *, celsius, moisture_wb, outputs=("fan",), **keys):
    """In air at 92 %, which would wet any grain."""
    outdoors = weather.synthetic(celsius, 0.0, celsius - 1.3)
    bin_ = Bin(probes, moisture_wb=moisture_wb, outdoors=outdoors)
    plant = Bin.NAMEPLATE | keys.pop("plant", {})
    keys |= {"initial_moisture_wb": moisture_wb, "target_moisture_wb": 0.15}
    loop = Loop(bin_, "bed", outputs, 3600, plant=plant, **keys)
    loop.run(hours)
    return bin_, loop


def test_cool_grain_rests_in_damp_air_but_for_a_flush():
    bin_, loop = damp_days(24 * 9, celsius=8, moisture_wb=0.19)
    assert 5 <= bin_.fan_h <= 14
    assert "spoiling" not in loop.alarms


def test_warm_wet_grain_never_rests_and_someone_is_told():
    bin_, loop = damp_days(24 * 6, celsius=22, moisture_wb=0.23)
    assert bin_.fan_h == pytest.approx(24 * 6)
    assert "spoiling" in loop.alarms
    assert max(bin_.spent) < 1


@pytest.mark.parametrize(("moisture_wb", "airflow", "told"), [(0.24, 0.5, True), (0.19, 1, False)])
def test_grain_that_cannot_dry_in_time_is_told_of_early(moisture_wb, airflow, told):
    bin_ = Bin(BIN_PROBES, moisture_wb=moisture_wb, airflow=airflow)
    plant = {**bin_.NAMEPLATE, "airflow_m3_h": airflow * bin_.NAMEPLATE["airflow_m3_h"]}
    loop = Loop(bin_, "bed", ("fan",), 3600, plant=plant, initial_moisture_db=bin_.first)
    loop.run(48)
    state = loop.forecast_from(loop.session.stations["a"].state)
    assert ("may_spoil" in [each["code"] for each in state["warnings"]]) == told
    assert not loop.alarms


def test_with_no_outdoor_probes_it_tries_the_air_now_and_then():
    bin_, _ = damp_days(48, ("dry_bulb", "humidity"), celsius=8, moisture_wb=0.19)
    assert 8 < bin_.fan_h < 24


def test_low_heat_dries_in_damp_air_with_a_few_degrees():
    keys = {"outputs": ("fan", "heater"), "recipe": "low-heat", "plant": {"heater_kw": 4}}
    bin_, loop = damp_days(72, celsius=8, moisture_wb=0.19, **keys)
    assert bin_.fan_h == pytest.approx(72)
    assert 11 < loop.states[-1]["readings"]["dry_bulb"] < 15
    assert bin_.layers[0] < 0.16 / 0.84
