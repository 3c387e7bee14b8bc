"""The operator steers a run. The air is judged on simulated plants that differ from the twin."""

import shutil
from itertools import pairwise
from statistics import median

import pytest

from curetwin import load_site
from curetwin.session.site import Session
from curetwin.site import recipes
from tests.support import batch_plants
from tests.support.batch_loop import Loop
from tests.support.scene import Scene

TICK_S = 180


def at(when, **keys):
    return Scene(when, tick_s=TICK_S, **keys)


def taken(scene, do, **keys):
    reply = scene.command(do, **keys)
    assert reply["ok"], reply
    return reply.get("warning", "")


def steepest_c_h(trail, bulb="dry_bulb"):
    targets = [moment.state["targets"][bulb] for moment in trail]
    return max(abs(after - before) for before, after in pairwise(targets)) * 3600 / TICK_S


def events_of(scene, minutes):
    found = []
    scene.run(minutes, until=lambda _: found.extend(scene.bench.records[-1].events))
    return found


def forecast_h(scene):
    for _ in scene.bench.session.look_ahead():
        pass
    return scene.tick().state["remaining_h"]


def test_a_wet_bulb_is_reached_within_the_hour_while_the_dry_bulb_follows_the_recipe():
    scene, left_alone = at("yellowing"), at("yellowing")
    wanted = scene.now.wet_bulb - 2
    assert not taken(scene, "set", wet_bulb=wanted)
    trail, plain = scene.run(60), left_alone.run(60)[-1].state
    state = trail[-1].state
    # One tick may fall within the supervisor's trial of a probe that stands still.
    assert median(moment.wet_bulb for moment in trail[-7:]) == pytest.approx(wanted, abs=0.25)
    assert state["targets"]["dry_bulb"] == pytest.approx(plain["targets"]["dry_bulb"], abs=0.05)
    assert (state["mode"], state["targets"]["by"], state["alarms"]) == ("running", "operator", [])
    taken(scene, "follow")
    state, plain = scene.run(60)[-1].state, left_alone.run(60)[-1].state
    assert state["targets"]["by"] == plain["targets"]["by"] == "recipe"
    assert scene.barn.wet_bulb == pytest.approx(left_alone.barn.wet_bulb, abs=0.6)


@pytest.mark.parametrize("held", [False, True])
def test_a_dry_bulb_in_fahrenheit_is_approached_at_a_safe_ramp(held):
    scene = at("yellowing")
    before = scene.now
    if held:
        taken(scene, "hold")
    taken(scene, "set", dry_bulb=104, unit="F")
    taken(scene, "set", depression=9, unit="°f")
    trail = [before, *scene.run(200)]
    assert steepest_c_h(trail) == pytest.approx(1.5, abs=0.01)
    assert (scene.barn.dry_bulb, scene.barn.wet_bulb) == pytest.approx((40, 35), abs=0.6)
    assert not any(moment.codes for moment in trail)


def test_a_ramp_alone_changes_the_pace_of_the_stage_until_follow():
    scene = at("fixing")
    usual_h, before = forecast_h(scene), scene.now
    taken(scene, "set", ramp_per_h=0.25)
    assert steepest_c_h([before, *scene.run(60)]) == pytest.approx(0.25, abs=0.01)
    assert forecast_h(scene) > usual_h + 3
    taken(scene, "follow")
    assert steepest_c_h([scene.now, *scene.run(60)]) == pytest.approx(11 / 15, abs=0.01)


def test_the_air_is_not_saturated_while_the_dry_bulb_is_on_its_way():
    scene = at("yellowing")
    taken(scene, "set", dry_bulb=44, wet_bulb=39)
    targets = scene.run(45)[-1].state["targets"]
    assert targets["dry_bulb"] - targets["wet_bulb"] == pytest.approx(1, abs=0.01)


def test_the_gates_end_the_stage_and_the_operators_aim_and_the_target_does_not_jump():
    scene = Scene("yellowing", tick_s=600)
    taken(scene, "set", dry_bulb=38, humidity=70)
    scene.run(30 * 60, until=lambda moment: moment.state["stage"] == "fixing")
    state = scene.now.state
    assert (state["stage"], state["targets"]["by"]) == ("fixing", "recipe")
    assert state["estimate"]["water_removed"] >= 0.22
    later = scene.run(30)[-1]
    assert later.state["targets"]["dry_bulb"] == pytest.approx(38.3, abs=0.25)
    assert later.dry_bulb == pytest.approx(38.3, abs=0.8)


def test_the_forecast_follows_the_operator():
    scene = at("yellowing")
    usual_h = forecast_h(scene)
    taken(scene, "set", dry_bulb=34, depression=1)
    scene.tick()
    assert forecast_h(scene) > usual_h + 10
    taken(scene, "follow")
    taken(scene, "hold", hours=5)
    scene.tick()
    assert forecast_h(scene) == pytest.approx(usual_h + 5, abs=1)


SLIPS = [
    ("set", {"dry_bulb": 104}, 'If it is in °F, set unit = "F"'),
    ("set", {"wet_bulb": 93}, "If it is in °F"),
    ("set", {"dry_bulb": 38, "unit": "F"}, "If it is in °C"),
    ("set", {"dry_bulb": 38, "wet_bulb": 39}, "wet bulb can only be"),
    ("set", {"wet_bulb": 41}, "wet bulb 41 °C: at this dry bulb, the wet bulb can only be"),
    ("set", {"wet_bulb": 41}, "The dry bulb's aim is 3"),
    ("set", {"wet_bulb": 105}, "If it is in °F"),
    ("set", {"dry_bulb": 90}, "If it is in °F"),
    ("sample", {"moisture_wb": 14}, "write 14 % as 0.14"),
    ("set", {"depression": 30}, "wet bulb can only be"),
    ("set", {"humidity": 0.8}, "per cent"),
    ("set", {"dry_bulb": 85}, "limit of 80 °C"),
    ("set", {"dry_bulb": 185, "unit": "F"}, "limit of 176 °F"),
    ("set", {"wet_bulb": 30, "humidity": 70}, "only one of"),
    ("set", {"ramp_per_h": 100}, "far too steep"),
    ("set", {"dry_bulb": 40, "unit": "K"}, "'C' or 'F'"),
    ("set", {"unit": "F"}, "needs one of"),
    ("goto", {"stage": "fixng"}, "did you mean fixing?"),
    ("goto", {"stage": 4}, "0 to 3"),
    ("goto", {"stage": -1}, "0 to 3"),
    ("goto", {"stage": 1.5}, "no such stage"),
    ("goto", {"stage": True}, "not a switch"),
    ("change", {"recipe": "ordering"}, "has no yellowing stage"),
    ("change", {"recipe": "../us", "load_kg": 4000}, "no such recipe"),
    ("change", {"load_kg": 4.2}, "differs 1190-fold"),
    ("change", {"initial_moisture_db": 0.86}, "differs 9-fold"),
    ("hold", {"hours": 0}, "greater than 0"),
    ("note", {"text": " \n"}, "at least 1"),
    ("note", {"text": "x" * 1001}, "at most 1000"),
    ("unload", {"weight": 600}, "a run is under way"),
    ("sample", {"yellow": 80}, "write 80 % as 0.8"),
    ("sample", {"boards": [0.4]}, "no sample boards"),
    ("sample", {"moisture_wb": 0.08}, "8.0% wet basis, and the estimate 8"),
]


def test_a_slip_is_refused_with_the_reason_and_changes_nothing():
    scene = at("yellowing")
    standing = scene.station.expected
    for do, keys, words in SLIPS:
        assert words in (scene.command(do, **keys)["error"] or ""), (do, keys)
        assert all(a is b for a, b in zip(scene.station.expected, standing, strict=True))


@pytest.mark.parametrize(
    ("do", "keys", "words"),
    [
        ("set", {"dry_bulb": 120, "unit": "F"}, "has not wilted"),
        ("set", {"dry_bulb": 42, "wet_bulb": 41}, "Moist leaf may scald"),
        ("set", {"dry_bulb": 40, "ramp_per_h": 6}, "steep"),
        ("goto", {"stage": "stem"}, "has not wilted"),
        ("sample", {"moisture_wb": 0.7}, "whole load"),
        ("manual", {"heater": 0.2, "fan": 0}, "no heat"),
    ],
)
def test_a_risk_is_taken_with_a_warning(do, keys, words):
    assert words in taken(at("yellowing"), do, **keys)


@pytest.mark.parametrize(("load_kg", "doubted"), [(30_000, True), (4.2, True), (4200, False)])
def test_a_start_with_a_weight_that_does_not_fit_the_barn_is_warned_of(load_kg, doubted):
    assert ("Check the weight" in taken(at(None), "start", load_kg=load_kg)) == doubted


@pytest.mark.parametrize(("seen", "warned"), [(0.3, True), (0.95, False)])
def test_leaving_yellowing_is_warned_of_while_the_leaf_is_green(seen, warned):
    scene = at("yellowing")
    for _ in range(2):
        taken(scene, "sample", yellow=seen)
        scene.tick()
    assert ("set green" in taken(scene, "goto", stage="leaf")) == warned


def test_an_unlikely_sample_is_taken_once_it_is_confirmed():
    scene = at("yellowing")
    assert scene.command("sample", moisture_db=0.8)["confirm"]
    taken(scene, "sample", moisture_db=0.8, confirm=True)
    before = scene.now.state["estimate"]["moisture_db"]
    assert scene.tick().state["estimate"]["moisture_db"] < 0.99 * before


def test_a_wrong_advance_is_taken_back():
    scene, left_alone = at("yellowing"), at("yellowing")
    taken(scene, "advance")
    trail = scene.run(30)
    assert not taken(scene, "goto", stage="Yellowing")
    trail += scene.run(60)
    left_alone.run(90)
    assert scene.now.state["stage"] == "yellowing"
    assert steepest_c_h(trail) * TICK_S / 3600 < 0.4
    assert forecast_h(scene) == pytest.approx(forecast_h(left_alone), abs=1.5)


def test_a_stage_that_the_twin_has_finished_waits_for_the_operator_who_goes_back_to_it():
    scene = at("fixing")
    assert "until you advance" in taken(scene, "goto", stage=0)
    trail = scene.run(6 * 60)
    assert (scene.now.state["stage"], scene.now.state["needs_operator"]) == ("yellowing", True)
    assert steepest_c_h(trail) == pytest.approx(1.5, abs=0.01)
    assert median(moment.dry_bulb for moment in trail[-10:]) == pytest.approx(42, abs=0.3)


def test_going_back_does_not_serve_a_hold_twice():
    scene = Scene(None, tick_s=600, recipe="us")
    taken(scene, "start")
    scene.run(16 * 60)
    waiting = scene.now.state["waiting_for"]
    taken(scene, "advance")
    taken(scene, "goto", stage="0")
    left_h = [
        float(w.split("in ")[1].split()[0]) for w in (waiting, scene.tick().state["waiting_for"])
    ]
    assert left_h[1] == pytest.approx(left_h[0], abs=0.7)
    assert left_h[0] < 25


def test_change_corrects_the_run_and_keeps_its_estimate_and_its_air():
    scene = at("fixing")
    before = scene.now
    taken(scene, "change", recipe="us", load_kg=4500, initial_moisture_wb=0.85)
    trail = [before, *scene.run(30)]
    was, now = before.state, trail[1].state
    assert (now["run"], now["recipe"], now["stage"]) == (was["run"], "us", "fixing")
    assert now["load"] == pytest.approx({"load_kg": 4500, "initial_moisture_db": 0.85 / 0.15}, 1e-4)
    removed = now["estimate"]["water_removed"]
    assert removed == pytest.approx(was["estimate"]["water_removed"], abs=0.01)
    assert now["estimate"]["weight"] == pytest.approx(4500 * (1 - 0.85 * removed), rel=0.03)
    assert now["heat_kwh"] >= was["heat_kwh"]
    assert steepest_c_h(trail) < 1.6


def test_a_timed_hold_resumes_by_itself_and_a_long_one_is_recalled():
    scene = Scene("yellowing", tick_s=600)
    target = scene.now.state["targets"]["dry_bulb"]
    taken(scene, "hold", hours=17)
    told = events_of(scene, 17 * 60 - 10)
    assert (scene.now.state["mode"], scene.now.state["targets"]["dry_bulb"]) == ("held", target)
    reminders = [event.text for event in told if event.code == "reminder"]
    assert ["for 8 hours" in reminders[0], "for 16 hours" in reminders[1]] == [True] * len(
        reminders
    )
    assert scene.tick().state["mode"] == "running"


def test_each_command_is_recorded_with_its_values_in_celsius():
    scene = at("yellowing")
    taken(scene, "set", wet_bulb=86, unit="F")
    taken(scene, "note", text="Lower tier\nstill <b>green</b>,\x1b 35 °C")
    taken(scene, "sample", yellow=0.4)
    assert [event[1:] for event in events_of(scene, 0) if event.kind == "action"] == [
        ("set", "Operator: set, wet bulb 30.0 °C", {"wet_bulb": 30}),
        ("note", f"Note: {(text := 'Lower tier still <b>green</b>, 35 °C')}", {"text": text}),
        ("sample", "Operator: sample, 40% yellow", {"yellow": 0.4}),
    ]


def test_a_kiln_is_steered_within_its_safe_loss_and_keeps_a_sampled_moisture_through_change():
    plant = batch_plants.Kiln(daily_loss=0.04)
    loop = Loop(plant, "kiln", ("heater", "vent", "fan", "spray"))
    loop.run(12)
    reply = loop.session.stations["a"].command(b'{"do": "set", "dry_bulb": 45, "humidity": 30}')
    assert "To protect the load" in reply["warning"]
    loop.command("sample", moisture_db=0.57)
    was = loop.tick()["estimate"]
    loop.command("change", initial_moisture_db=0.7)
    now = [loop.tick() for _ in range(12)][-1]
    assert now["estimate"]["moisture_db"] == pytest.approx(was["moisture_db"], abs=0.005)
    assert now["targets"]["dry_bulb"] - now["targets"]["wet_bulb"] < 8


def test_a_bed_takes_the_operators_dry_bulb():
    plant = batch_plants.Bed(("dry_bulb", "wet_bulb", "exhaust_dry_bulb"))
    loop = Loop(plant, "bed", tick_s=60)
    loop.run(0.5)
    loop.command("set", dry_bulb=45)
    state = [loop.tick() for _ in range(40)][-1]
    assert state["readings"]["dry_bulb"] == pytest.approx(45, abs=1)
    assert not loop.alarms


@pytest.mark.parametrize(
    ("typed", "meant"), [("mine", "Mine"), ("Mine.toml", "Mine"), ("US", "us")]
)
def test_a_recipe_is_chosen_by_the_name_that_is_shown(write, tmp_path, typed, meant):
    (tmp_path / "recipes").mkdir()
    shutil.copy(recipes.BUILT_IN / "tobacco/zimbabwe.toml", tmp_path / "recipes/Mine.toml")
    site = load_site(write('[units.a]\nkind = "tobacco"'))
    station = Session(site).stations["a"]
    assert station.answer({"do": "start", "recipe": typed})["ok"]
    assert station.expected.unit.recipe.name == meant
