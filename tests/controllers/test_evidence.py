"""The estimate with the probes that a farm has, judged by the truth of barns unlike the twin."""

import copy
from dataclasses import replace

import pytest

from controllers.ahead.forecast import Case, start_rollout
from controllers.ahead.rollout import roll_out
from curetwin.daemon import checkpoint
from curetwin.session import learnt
from curetwin.session.site import Session
from curetwin.site.settings import parse_site
from tests.support.barn import Barn
from tests.support.bench import Bench
from tests.support.mismatches import MISMATCHES, corner
from tests.support.probes import BASIC, MINIMAL, SENSOR_SETS
from tests.support.score import cure, rms
from twin.balance import EXHAUST_SD_C
from twin.estimate import with_errors

LIMITS = {  # the barn's number, points RMS, hours late
    "two bulbs, water in and out": (7, 3.5, 4),
    "the same, throttling valve": (2, 4, 6),
    "two bulbs, fuel meter": (1, 2.5, 6),
    "two bulbs, heater loses a fifth": (6, 4, 6),
    "a probe between the tiers": (2, 2.5, 4),
    "exhaust, probes ±0.5 °C": (6, 2.5, 4),
    "exhaust, slab at 40 °C": (6, 2.5, 4),
    "exhaust drifts 1.5 °C": (7, 3, 4),
    "exhaust falls at hour 55": (6, 4, 8),
}


@pytest.fixture(scope="module")
def scores():
    barns = {f"b{i}": MISMATCHES[name](LIMITS[name][0]) for i, name in enumerate(LIMITS)}
    barns["slipping"] = MISMATCHES["exhaust slips into the leaf"](6)  # fast leaf: the least time
    barns["slowing"] = MISMATCHES["drawn: water in and out"](22)
    done = cure(Bench(barns, 300), retire=True).values()
    return dict(zip([*LIMITS, "slipping", "slowing"], done, strict=True))


@pytest.mark.parametrize("name", LIMITS)
def test_it_ends_dry_in_good_time_and_knows_its_own_error(scores, name):
    figures, (_, points, late_h) = scores[name].figures(), LIMITS[name]
    assert figures["midrib_db"] <= 0.17
    assert figures["water_rms_points"] <= points
    assert figures["late_h"] <= late_h
    assert figures["covered"] >= 0.8
    assert "look" not in scores[name].warnings


def test_a_fallen_exhaust_probe_is_named(scores):
    assert ("astray", "exhaust_dry_bulb") in scores["exhaust falls at hour 55"].alarms


def test_a_probe_that_only_drifts_draws_no_alarm(scores):
    assert not scores["exhaust drifts 1.5 °C"].alarms


def test_the_heat_for_midribs_that_slow_is_not_put_down_to_the_walls(scores):
    assert scores["slowing"].final_midrib_db <= 0.17


def test_where_the_evidence_conflicts_it_waits_and_asks_for_a_look(scores):
    score = scores["slipping"]
    assert "look" in score.warnings
    assert score.asked
    assert score.final_midrib_db <= 0.17


def run_for(bench, hours):
    for _ in range(round(hours * 3600 / bench.tick_s)):
        states = bench.tick()
    return states


def test_a_bypass_and_a_throttle_are_told_apart():
    signals = (*MINIMAL, "water_in", "water_out")
    bench = Bench({build: Barn(signals, build=build) for build in ("coil", "throttled")}, 300)
    for name in bench.plants:
        bench.command(name, "start")
    run_for(bench, 4)
    coil, throttled = (each.state.run.metering for each in bench.session.stations.values())
    assert coil.throttled < 0.02 < 0.5 < throttled.throttled


@pytest.mark.parametrize(("load", "wet_c"), [(1.0, 0.8), (0.02, 0.0)], ids=["loaded", "empty"])
def test_a_spell_with_only_the_fan_matches_the_probes(load, wet_c):
    barn = Barn(load=load)
    barn.probes.offsets_c |= {"dry_bulb": 0.4, "wet_bulb": -0.4, "exhaust_dry_bulb": -0.5}
    bench = Bench({"a": barn}, 60)
    bench.command("a", "manual", fan=1, heater=0, vent=0)
    assert run_for(bench, 0.5)["a"]["learnt"]["matched"]
    bench.command("a", "stop")
    run_for(bench, 1)
    bench.command("a", "start")
    bench.tick()
    station = bench.session.stations["a"]
    found = with_errors(station.unit.plant.load.layout).split(station.state.run.estimate.mean)
    assert EXHAUST_SD_C * found["exhaust_dry_bulb_error"] == pytest.approx(-0.9, abs=0.25)
    assert found["wet_bulb_error"] == pytest.approx(wet_c / 2, abs=0.15)  # half way, by its σ


def test_wet_leaf_behind_an_open_door_is_not_taken_for_a_probes_error():
    bench = Bench({"a": (barn := Barn(weather=lambda seconds: (28.0, 50.0)))}, 60)
    barn.door_open = True
    bench.command("a", "manual", fan=1, heater=0, vent=0)
    run_for(bench, 0.75)
    assert barn.dry_bulb - barn.exhaust_c > 0.5
    assert not bench.session.stations["a"].state.match.means


def test_exhaust_probes_count_by_their_mean_and_one_that_strays_is_left_out():
    several = (*BASIC, "exhaust_dry_bulb_2", "exhaust_dry_bulb_3")
    barns = {"one": Barn(rate=1.3), "three": Barn(several, rate=1.3)}
    barns["three"].probes.offsets_c |= {"exhaust_dry_bulb": 0.6, "exhaust_dry_bulb_2": -0.6}
    barns["three"].probes.offsets_c["exhaust_dry_bulb_3"] = -5
    bench = Bench(barns, 300)
    for name in barns:
        bench.command(name, "start")
    one, three = (each["estimate"] for each in run_for(bench, 12).values())
    assert three["water_removed"] == pytest.approx(one["water_removed"], abs=0.005)
    stations = bench.session.stations.values()
    one, three = (each.state.run.estimate.mean for each in stations)
    error = with_errors(next(iter(stations)).unit.plant.load.layout).index["exhaust_dry_bulb_error"]
    assert EXHAUST_SD_C * (three[error] - one[error]) == pytest.approx(0, abs=0.25)


def test_a_sample_that_is_far_wetter_than_the_estimate_makes_the_end_wait():
    barn = Barn()
    barn.dry_bulb = barn.exhaust_c = 70.0
    bench = Bench({"a": barn}, 300)
    bench.command("a", "start", stage="stem", water_removed=0.98)
    assert not run_for(bench, 0.25)["a"]["warnings"]
    assert bench.command("a", "sample", moisture_db=3.0, confirm=True)["ok"]
    state = bench.tick()["a"]
    assert "look" in [each["code"] for each in state["warnings"]]
    assert "8.0 h more" in state["waiting_for"]


@pytest.mark.parametrize(("min_on_s", "most_c"), [(60, 6.0), (120, 6.5)])
def test_the_box_barns_pulses_are_as_short_as_its_burner_allows(min_on_s, most_c):
    barn = Barn(build="box")
    table = barn.table("a")
    table["outputs"]["heater"]["min_on_s"] = min_on_s
    bench, over_c, sent = Bench({"a": barn}, 60, {"a": table}), [], ""
    bench.command("a", "start")
    for _ in range(8 * 60):
        target_c = bench.tick()["a"]["targets"]["dry_bulb"]
        over_c.append(barn.dry_bulb - target_c)
        sent += "#" if bench.outputs["a"]["heater"] else " "
    assert max(over_c[120:]) < most_c
    assert min(map(len, sent.split()[:-1])) == min_on_s / 60


def test_a_scale_corrects_the_stated_weight():
    bench = Bench({"a": (barn := Barn((*MINIMAL, "weight"), load=1.25))}, 300)
    bench.command("a", "start")
    found = run_for(bench, 8)["a"]["estimate"]
    assert found["load_kg"] == pytest.approx(6250, rel=0.04)
    assert found["water_removed"] == pytest.approx(barn.water_removed, abs=0.01)


def test_a_fuel_meter_that_is_reset_costs_the_ledger_nothing():
    bench = Bench({"a": (barn := Barn((*MINIMAL, "fuel_used"), build="box"))}, 120)
    bench.command("a", "start")
    run_for(bench, 2)
    before_kwh, barn.fuel_kwh = barn.fuel_kwh, -48_000
    heat_kwh = run_for(bench, 2)["a"]["heat_kwh"]
    assert heat_kwh == pytest.approx(0.85 * (before_kwh + barn.fuel_kwh + 48_000), rel=0.06)


@pytest.fixture(scope="module")
def first_cure():
    """Its fan moves 15 % more than the nameplate, and its exhaust probe reads 0.6 °C high."""
    barn = corner(6, BASIC, airflow=1.15, build="burner")
    barn.probes.offsets_c = dict.fromkeys(barn.probes.offsets_c, 0.0) | {"exhaust_dry_bulb": 0.6}
    bench = Bench({"a": barn}, 300)
    cure(bench)
    return barn, bench.session.stations["a"]


@pytest.fixture
def cured(first_cure):
    """A bench as that cure left it, after a restart."""
    barn, station = first_cure
    bench = Bench({"a": copy.deepcopy(barn)}, 300)
    checkpoint.restore(bench.session.stations["a"], checkpoint.encode(station, 0.0, 300))
    return bench


def test_a_cure_teaches_the_barn_and_the_next_one_starts_from_it(cured, first_cure):
    done = cured.tick()["a"]
    known = done["learnt"]
    assert known["runs"] == 1
    assert known["airflow"] == pytest.approx(1.15, abs=0.06)
    assert known["exhaust_error"] == pytest.approx(0.6, abs=0.25)
    assert done["estimate"]["cured_kg"] == pytest.approx(first_cure[0].weight_kg * 1.1, rel=0.3)

    cured.plants["a"] = barn = corner(6, BASIC, airflow=1.15, build="burner", load=0.8)
    barn.probes.offsets_c = first_cure[0].probes.offsets_c
    cured.session.stations["a"].state = replace(
        state := cured.session.stations["a"].state, senses=type(state.senses)()
    )
    cured.command("a", "start")
    state = run_for(cured, 3)["a"]
    assert state["learnt"] == known
    assert state["estimate"]["load_kg"] == pytest.approx(4000, rel=0.15)
    cured.command("a", "stop")
    assert cured.tick()["a"]["learnt"] == known  # a stopped run adds nothing, and loses nothing


@pytest.mark.parametrize(
    ("do", "keys", "runs"),
    [
        ("forget", {}, 0),
        ("unload", {"moisture_wb": 0.4}, 0),
        ("unload", {"weight": 2000}, 0),
        ("unload", {"weight": 600, "moisture_wb": 0.14}, 1),
    ],
)
def test_the_lesson_goes_when_it_is_forgotten_or_the_load_came_out_wet(cured, do, keys, runs):
    assert cured.command("a", do, **keys)["ok"]
    assert cured.tick()["a"]["learnt"]["runs"] == runs


def test_an_unloading_that_undoes_the_lesson_says_so_and_can_be_put_right(cured):
    assert "teaches nothing" in cured.command("a", "unload", weight=1400)["warning"]
    assert "warning" not in cured.command("a", "unload", weight=635)
    assert cured.tick()["a"]["learnt"]["runs"] == 1


def test_a_heavy_unloading_shows_that_less_air_did_the_drying(cured):
    before = cured.tick()["a"]["learnt"]
    assert cured.command("a", "unload", weight=1000)["ok"]
    after = cured.tick()["a"]["learnt"]
    assert after["airflow"] / before["airflow"] == pytest.approx(4000 / 4450, abs=0.03)


def test_after_a_wet_load_the_next_cure_waits_for_a_look(cured):
    cured.command("a", "unload", moisture_wb=0.4)
    cured.tick()
    assert cured.command("a", "start", stage="stem")["ok"]
    assert "look" in [each["code"] for each in run_for(cured, 1)["a"]["warnings"]]


def test_time_left_allows_for_a_heater_that_was_found_weak():
    bench = Bench({"a": Barn(MINIMAL, build="box")}, 120)
    bench.command("a", "start")
    run_for(bench, 0.2)
    unit, state = bench.session.stations["a"].unit, bench.session.stations["a"].state
    known = state.run.estimate
    weaker = known.mean + with_errors(unit.plant.load.layout).join({"heater_kw_error": -2.0})
    weak = replace(state, run=replace(state.run, estimate=replace(known, mean=weaker)))
    rollouts = [start_rollout(Case(unit, each)) for each in (state, weak)]
    list(roll_out(rollouts))
    assert rollouts[1].seconds > rollouts[0].seconds + 3 * 3600


def test_a_troubled_run_teaches_nothing(cured):
    station = cured.session.stations["a"]
    run = station.state.run
    troubled = replace(run, metering=replace(run.metering, upset_s=12 * 3600))
    station.state = replace(station.state, run=troubled)
    assert cured.tick()["a"]["learnt"]["runs"] == 0


def test_a_new_nameplate_starts_afresh(first_cure):
    site = parse_site({"units": {"a": {"kind": "tobacco", "plant": {"airflow_m3_h": 36000}}}})
    station = Session(site).stations["a"]
    checkpoint.restore(station, checkpoint.encode(first_cure[1], 0.0, 300))
    assert station.publish(0.0)["learnt"]["runs"] == 0


def test_a_change_and_a_thirst_for_fuel_are_told():
    def barn(runs, kwh_per_kg, airflow=1.0, changed=()):
        known = {"runs": runs, "kwh_per_kg": kwh_per_kg, "airflow": airflow, "changed": changed}
        return {"kind": "tobacco", "learnt": known}

    others = [barn(1, 0.9), barn(2, 1.0), barn(3, 1.1), barn(0, None)]
    changed, wasteful = learnt.news(barn(1, 1.0), barn(2, 1.4, 0.7, ["airflow"]), others)
    assert "its airflow has fallen" in changed.text
    assert "40% more heat" in wasteful.text
    assert not list(learnt.news(barn(1, 1.0), barn(2, 1.2), others))


def test_a_vent_far_stronger_than_its_nameplate_does_not_keep_swinging_at_long_ticks():
    barn = corner(39, SENSOR_SETS["humidity for wet bulb"])
    score = cure(Bench({"a": barn}, 300), longest_h=50)["a"]
    assert rms(score.wet_errors[-12 * 10 :]) < 0.8
