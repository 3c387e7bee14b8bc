"""A kiln under control, on boards through which water diffuses."""

import csv
import json
import re

import pytest

from tests.support import weather
from tests.support.batch_loop import Loop
from tests.support.batch_plants import Kiln, ratio_at
from tests.support.daemon import curetwin
from tests.support.trade_trials import KILN_OUTPUTS, kiln_trial


def in_stage(loop, name):
    return [state for state in loop.states if state["stage"] == name and state["mode"] != "done"]


@pytest.mark.parametrize(("seed", "truth"), [(4, {"tail": 0.4}), (8, {"biot": 0.7, "spread": 1.3})])
def test_poplar_with_six_boards_a_day(seed, truth):
    kiln = Kiln(daily_loss=0.13, seed=seed, **truth)
    trial = kiln_trial(kiln, "boards", material="poplar", forecasts=True)
    assert kiln.moisture == pytest.approx(0.08, abs=0.01)
    assert kiln.boards.max() < 0.11
    assert kiln.worst_day < 0.138
    assert trial.days < 11
    assert trial.covered > 0.8
    assert abs(trial.forecast_miss) < 0.15


def test_six_boards_that_all_dry_fast_do_not_make_the_twin_too_sure():
    kiln = Kiln(daily_loss=0.0975, seed=28, tail=0.7, spread=1.2)
    assert kiln.ease[:6].mean() > 1.2
    assert kiln_trial(kiln, "boards", material="poplar", recipe="T11-D4").covered > 0.8
    assert kiln.moisture == pytest.approx(0.08, abs=0.01)


class NoWarmerThanTheWood(Kiln):
    """As when the fans reverse. The probes then show heat only as the wood warms."""

    def read(self):
        self.exhaust = self.wood_c, min(self.ratio, ratio_at(self.wood_c, 0.99))
        readings = super().read()
        return {name: readings[f"exhaust_{name}"] for name in ("dry_bulb", "wet_bulb")}


def test_probes_that_are_no_warmer_than_the_wood_raise_no_alarm():
    probes = "exhaust_dry_bulb", "exhaust_wet_bulb"
    kiln = NoWarmerThanTheWood(probes, daily_loss=0.035, seed=2)
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 120, material="red oak")
    assert loop.run(60, samples=True)["mode"] == "running"
    assert not loop.alarms


def test_a_spray_of_steam_is_not_taken_for_a_welded_heater():
    kiln = Kiln(daily_loss=0.13, moisture=0.07)
    kiln.spray_takes_kj_kg, kiln.air_c, kiln.wood_c = -1500, 80.0, 80.0
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 300, material="poplar", initial_moisture_db=0.07)
    loop.run(12, recipe="T11-D4", stage="conditioning")
    hottest = max(loop.states, key=lambda state: state["readings"]["dry_bulb"])
    assert hottest["readings"]["dry_bulb"] > hottest["targets"]["dry_bulb"] + 2.5
    assert not loop.alarms


def test_oak_that_is_twice_as_fast_as_its_species_is_soon_held_back():
    kiln = Kiln(daily_loss=0.08, seed=5)
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 3600, material="red oak")
    loop.run(24 * 5, samples=True)
    assert kiln.worst_day < 0.038


def test_a_heater_that_never_lights_is_alarmed():
    kiln = Kiln(daily_loss=0.04, heater_kw=0, outdoors=weather.synthetic(10, 2, 5))
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 600, material="red oak")
    loop.run(4)
    assert "no_heat" in loop.alarms


def test_oak_with_any_one_board_a_day_is_not_hurried():
    kiln = Kiln(daily_loss=0.045, seed=10, tail=0.5, spread=1.3)
    trial = kiln_trial(kiln, "any board", material="red oak")
    assert kiln.worst_day < 0.038
    assert trial.covered > 0.8
    assert kiln.moisture == pytest.approx(0.08, abs=0.01)


@pytest.mark.parametrize("truth", [{"daily_loss": 0.12, "tail": 0.4}, {"daily_loss": 0.18}])
def test_with_no_samples_it_equalises_for_long_enough(truth):
    kiln = Kiln(seed=3, **truth)
    kiln_trial(kiln, None, material="poplar")
    assert kiln.moisture == pytest.approx(0.08, abs=0.02)
    assert kiln.boards.max() < 0.13


def test_a_step_waits_for_the_wettest_half_of_the_boards():
    def stage_after(boards):
        loop = Loop(Kiln(daily_loss=0.038, moisture=0.47), "kiln", initial_moisture_db=0.6)
        loop.run(1)
        loop.command("sample", boards=boards)
        return loop.tick()["stage"]

    assert stage_after([0.45, 0.46, 0.46, 0.46, 0.47, 0.46]) == "50 to 40 %"
    assert stage_after([0.38, 0.39, 0.40, 0.52, 0.53, 0.54]) == "above 50 %"


def test_boards_in_percent_are_told_what_to_write():
    loop = Loop(Kiln(daily_loss=0.038), "kiln")
    loop.run(1)
    with pytest.raises(AssertionError, match="write 12 % as"):
        loop.command("sample", boards=[58, 61], confirm=True)


def test_equalising_shows_the_doubt_that_it_waits_for():
    loop = Loop(Kiln(daily_loss=0.038, moisture=0.085), "kiln", initial_moisture_db=0.085)
    loop.command("start", stage="equalising")
    waiting = loop.tick()["waiting_for"]
    bound, now, at_worst = map(float, re.findall(r"([\d.]+)%", waiting))
    assert now < bound < at_worst, waiting


def test_the_operator_is_reminded_each_day_until_the_boards_are_weighed():
    loop = Loop(kiln := Kiln(daily_loss=0.038), "kiln", tick_s=3600)
    loop.run(50)
    told = {warning["text"] for state in loop.states for warning in state["warnings"]}
    assert (len(told), loop.states[23]["warnings"]) == (2, [])
    loop.command("sample", boards=kiln.sample_boards())
    assert not loop.tick()["warnings"]


def test_a_slip_in_one_board_is_questioned():
    loop = Loop(Kiln(daily_loss=0.038), "kiln")
    loop.run(1)
    with pytest.raises(AssertionError, match=r"board 3 is at 5\.8%"):
        loop.command("sample", boards=[0.55, 0.61, 0.058, 0.6])
    loop.command("sample", boards=[0.55, 0.61, 0.058, 0.6], confirm=True)


def test_a_leaky_kiln_is_cooled_until_its_spray_can_hold_the_equilibrium(tmp_path):
    stage = 'name = "damp"\ndry_bulb = 80\nequilibrium = 0.12\nhumidify = true\nhold_h = 99'
    (recipe := tmp_path / "damp.toml").write_text(f'unit = "C"\n[[stages]]\n{stage}')
    kiln = Kiln(daily_loss=0.065, moisture=0.06, leak=0.12)
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 900, initial_moisture_db=0.06, recipe=str(recipe))
    state = loop.run(30)
    assert state["targets"]["dry_bulb"] < 72
    assert state["readings"]["wet_bulb"] == pytest.approx(state["targets"]["wet_bulb"], abs=1.5)
    assert state["estimate"]["equilibrium_db"] > 0.105


def test_a_wet_bulb_that_is_lost_in_conditioning_does_not_ruin_the_wood():
    kiln = Kiln(daily_loss=0.13, moisture=0.09)
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 1800, material="poplar", initial_moisture_db=0.09)
    loop.run(1)
    loop.command("goto", stage="conditioning")
    kiln.signals = ("dry_bulb",)
    states = [loop.tick() for _ in range(56)]
    assert "stale" in loop.alarms
    assert states[-1]["targets"]["dry_bulb"] <= 40
    assert kiln.moisture > 0.065


def test_with_a_spray_it_equalises_and_conditions_until_the_prong_test():
    kiln = Kiln(daily_loss=0.065 * 0.7, moisture=0.18)
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, 600, initial_moisture_db=0.18, target_moisture_db=0.1)
    assert loop.run(500, samples=True)["mode"] == "done"
    assert kiln.moisture == pytest.approx(0.1, abs=0.01)
    assert not loop.alarms
    assert not any(s["outputs"]["spray"] and s["outputs"]["vent"] for s in loop.states)
    # Nobody answers, so it waits out its limit, in air that wets the wood no further.
    assert sum(state["needs_operator"] for state in loop.states) > 6 * 12
    equalising, conditioning = (
        [state["estimate"] for state in in_stage(loop, name)]
        for name in ("equalising", "conditioning")
    )
    assert equalising[-1]["equilibrium_db"] == pytest.approx(0.08, abs=0.01)
    assert max(each["equilibrium_db"] for each in conditioning) > 0.125
    assert conditioning[-1]["moisture_db"] > equalising[-1]["moisture_db"]


def test_a_leaky_kiln_with_a_small_heater_and_a_wrong_first_moisture_still_ends_well():
    kiln = Kiln(("dry_bulb", "humidity"), daily_loss=0.082, leak=0.2, moisture=0.52, heater_kw=12)
    loop = Loop(kiln, "kiln", ("heater", "vent"), 3600, material="walnut", plant={"heater_kw": 13})
    assert loop.run(900, samples=True)["mode"] == "done"
    assert kiln.moisture == pytest.approx(0.08, abs=0.01)
    assert kiln.worst_day < 0.082
    assert all(state["mode"] != "safe" for state in loop.states)


def test_it_lowers_the_dry_bulb_for_oak_that_the_schedule_would_ruin():
    kiln = Kiln(daily_loss=0.045, biot=0.5)
    loop = Loop(kiln, "kiln", tick_s=1800, material="white oak")
    state = loop.run(150, samples=True)
    assert 0.5 * 0.025 < kiln.worst_day < 0.025
    assert state["targets"]["dry_bulb"] < 38
    assert state["estimate"]["moisture_db"] == pytest.approx(kiln.moisture, abs=0.012)


def test_the_operator_hears_of_a_loss_that_cannot_be_held():
    kiln = Kiln(daily_loss=0.15, biot=0.5, leak=0.6)
    loop = Loop(kiln, "kiln", tick_s=1800, material="white oak")
    loop.run(200, samples=True)  # A mean that falls so fast looks like other boards at first.
    assert kiln.worst_day > 0.03
    assert "too_fast" in loop.alarms


def test_a_dry_wick_is_found_before_it_opens_the_vent_for_long():
    kiln = Kiln(daily_loss=0.038)
    loop = Loop(kiln, "kiln", tick_s=300, material="red oak")
    loop.run(20)
    read = kiln.read
    kiln.read = lambda: (true := read()) | {"wet_bulb": true["dry_bulb"] - 0.2}
    states = [loop.tick() for _ in range(12 * 8)]
    assert "dry_wick" in {alarm["code"] for alarm in states[36]["alarms"]}
    assert max(state["outputs"]["vent"] for state in states[48:]) < 0.5


@pytest.mark.parametrize(
    ("assumed", "true", "pins", "expected"), [(0.6, 0.6, 0.3, 0.575), (0.22, 0.18, None, None)]
)
def test_pins_count_only_under_fibre_saturation(assumed, true, pins, expected):
    kiln = Kiln(daily_loss=0.065, moisture=true)
    read = kiln.read
    kiln.read = lambda: read() | {"moisture_db": pins or kiln.moisture + 0.003}
    loop = Loop(kiln, "kiln", tick_s=900, initial_moisture_db=assumed)
    found = loop.run(24)["estimate"]["moisture_db"]
    assert found == pytest.approx(expected or kiln.moisture, abs=0.012)


def test_a_solar_kiln_through_a_summer(shared_data):
    with (shared_data / "weather" / "greensboro-summer.csv").open() as file:
        hours = [tuple(map(float, row[1:])) for row in list(csv.reader(file))[1:]]
    signals = "dry_bulb", "humidity", "ambient_dry_bulb", "ambient_humidity", "irradiance"
    kiln = Kiln(
        signals, daily_loss=0.065, collector_m2=22, outdoors=lambda s: hours[int(s // 3600)]
    )
    plant = {"heater_kw": 0, "collector_m2": 22}
    loop = Loop(kiln, "kiln", ("vent", "fan"), 1800, plant=plant, target_moisture_db=0.12)
    assert loop.run(len(hours) - 1, samples=True)["mode"] == "done"
    assert kiln.moisture == pytest.approx(0.12, abs=0.01)
    assert kiln.worst_day < 0.065
    assert not loop.alarms
    running = loop.states[:-1]
    dark = [state for state in running if state["readings"]["irradiance"] < 50]
    bright = [state["outputs"] for state in running if state["readings"]["irradiance"] > 400]
    assert not any(state["outputs"]["fan"] for state in dark)
    assert not any(state["outputs"]["vent"] for state in dark if state["readings"]["dry_bulb"] < 46)
    assert sum(outputs["fan"] for outputs in bright) > 0.8 * len(bright)
    assert running[-1]["energy"]["sun"] > running[-1]["energy"]["fan"]


def replay(folder, log, site):
    (folder / "site.toml").write_text(f'[units.a]\nkind = "kiln"\n{site}')
    out = folder / "out.csv"
    done = curetwin("replay", folder / "site.toml", log, "--out", out, "--no-plot", "--json")
    assert done.returncode == 0, done.stderr
    assert not json.loads(done.stdout)["faults"]
    with out.open(encoding="utf-8-sig") as file:
        return [float(row["moisture_db"]) for row in csv.DictReader(file)]


def test_replay_gives_the_check_values(tmp_path):
    rows = "".join(f"2025-01-{day:02}T00:00:00,50,60\n" for day in (1, 2, 5, 11))
    (tmp_path / "log.csv").write_text("time,dry_bulb,humidity\n" + rows)
    site = "thickness_mm = 25\ndry_density_kg_m3 = 500\nmodel.k0_m_h = 1.4e-4"
    found = replay(tmp_path, tmp_path / "log.csv", site)
    assert found == pytest.approx([0.6, 0.494, 0.275, 0.124], abs=0.005)


def test_replay_of_a_measured_stick(tmp_path, shared_data):
    header, first, *rest = (shared_data / "runs" / "wood-stick.csv").read_text().splitlines()
    blind = [row.rpartition(",")[0] + "," for row in rest]
    (tmp_path / "log.csv").write_text("\n".join([header, first, *blind]))
    site = "thickness_mm = 13\ndry_density_kg_m3 = 400\nmodel.k0_m_h = 1.5e-3"
    found = replay(tmp_path, tmp_path / "log.csv", site)
    measured = [row.rpartition(",")[2] for row in (first, *rest)]
    misses = [(a - float(b)) ** 2 for a, b in zip(found, measured, strict=True) if b]
    assert (sum(misses) / len(misses)) ** 0.5 < 0.01
