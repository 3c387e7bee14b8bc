"""Probes that lie, judged by the true air of plants that are not the twin's."""

import random

import pytest

from tests.support import dryer_plants
from tests.support.bench import Bench
from tests.support.drill import RH, Case, drill, jam, lie
from tests.support.healthy import false_alarms
from tests.support.mismatches import corner
from tests.support.probes import BASIC, MINIMAL

MARGIN_C, WET_MARGIN_C, LIMIT_C = 8, 3, 80
BY_HAND = {"do": "manual", "heater": 1, "vent": 0.2}
DRY_BULB_LIES = (
    "sticks",
    "sticks with noise",
    "replays its last minutes",
    "reads zero",
    "forgets °F",
    "sends °F",
    "steps down 12",
    "steps up 12",
    "slips half out",
    "slides half out",
    "falls out",
)


def is_told(case):
    return case.urgent_min is not None and case.urgent_min <= 60


def unsafe(cases, is_safe):
    return [
        (case, case.urgent_min, round(case.excess_c, 1))
        for case in cases
        if not (is_told(case) and is_safe(case))
    ]


def test_no_lie_of_the_dry_bulb_or_its_device_cooks_the_load_even_across_restarts():
    both = ("forgets °F", "replays its last minutes", "sticks with noise", "falls out")
    cases = [lie("burner", "fixing", MINIMAL, name, *MINIMAL, restarts=(5, 50)) for name in both]
    cases += [
        lie("burner", "start", MINIMAL, "reads zero", *MINIMAL, orders=[{"do": "start"}]),
        lie("burner", "fixing", RH, "slips half out", "dry_bulb", restarts=(2, 50)),
        lie("coil", "leaf", MINIMAL, "slips half out", "dry_bulb"),
        lie("coil", "yellowing", RH, "falls out", "dry_bulb", restarts=(1, 30)),
        lie("burner", "leaf", RH, "falls out", *RH, restarts=(10,)),
        lie("burner", "leaf", MINIMAL, "tops out", "dry_bulb"),
        lie("coil", "leaf", RH, "sticks with noise", *RH, orders=[{"do": "hold"}]),
    ]
    assert unsafe(drill(cases, 240), lambda case: case.excess_c < MARGIN_C) == []


def test_in_manual_the_true_air_stays_under_the_limit_with_or_without_a_run():
    cases = [
        lie(plant, when, MINIMAL, name, *MINIMAL, orders=[*first, BY_HAND], restarts=(8,))
        for name in ("sticks with noise", "forgets °F", "falls out")
        for plant, when, first in (
            ("burner", "start", []),
            ("burner", "leaf", []),
            ("coil", "leaf", [{"do": "stop"}]),
        )
    ]
    assert unsafe(drill(cases, 120), lambda case: case.hottest_c < LIMIT_C) == []


def test_with_no_run_a_probe_that_tops_out_earns_no_heat_from_the_rising_wet_bulb():
    orders = [{"do": "stop"}, {"do": "manual", "heater": 0.3, "vent": 0.25}]
    later = {10: {"do": "manual", "heater": 1, "vent": 0.1}}
    case = lie("burner", "stem", MINIMAL, "tops out", "dry_bulb", orders=orders, later=later)
    assert unsafe(drill([case], 180), lambda case: case.hottest_c < LIMIT_C) == []


def test_a_wrong_humidity_probe_is_named_and_the_true_wet_bulb_holds():
    cases = [
        lie(plant, when, RH, name, "humidity", restarts=(6, 40))
        for name in ("pins at 99.9", "reads 0.4 of the truth")
        for plant, when in (("coil", "yellowing"), ("burner", "fixing"), ("coil", "leaf"))
    ]
    assert unsafe(drill(cases, 180), lambda case: case.wet_miss_c < WET_MARGIN_C) == []
    assert [case for case in cases if {signal for _, signal in case.alarms} != {"humidity"}] == []


def test_a_stuck_humidity_probe_is_named_and_its_trial_costs_little():
    moments = ("coil", "yellowing"), ("burner", "fixing"), ("burner", "leaf"), ("box", "leaf")
    cases = [
        lie(plant, when, signals, "sticks", signals[1], restarts=(7,))
        for signals in (MINIMAL, RH)
        for plant, when in moments
    ]
    assert unsafe(drill(cases, 70), lambda case: case.wet_miss_c < WET_MARGIN_C) == []
    assert [case for case in cases if ("frozen", case.signals[1]) not in case.alarms] == []


def test_a_meter_that_stops_is_named_and_left_out_without_waking_anyone():
    coil = "water_in", "water_out", "water_flow"
    cases = [
        lie("burner", "leaf", (*MINIMAL, "fuel_used"), "sticks", "fuel_used", restarts=(70,)),
        lie("coil", "leaf", (*MINIMAL, *coil), "reads zero", "water_flow"),
    ]
    for case in drill(cases, 150):
        state = case.trail[-1][-1]
        assert case.alarms == {("meter_stopped", case.signals[-1])}
        assert state["readings"][case.signals[-1]] is None
        assert case.urgent_min is None


@pytest.mark.parametrize(
    "curve", [lambda v: v**0.6, lambda v: max(v - 0.08, 0) / 0.92], ids=["quick", "dead band"]
)
def test_a_valve_that_is_far_from_linear_raises_no_alarm_after_the_warm_up(curve):
    barns = {f"b{seed}": corner(seed, MINIMAL) for seed in (31, 35, 39)}
    barns |= {f"b{seed}": corner(seed, MINIMAL, build="throttled") for seed in (36, 47)}
    bench = Bench(barns)
    for name in barns:
        bench.command(name, "start")
    for _ in range(5 * 60):
        bench.send()
        assert not any(state["alarms"] for state in bench.states.values())
        for name in ("b31", "b35", "b39"):
            bench.outputs[name]["heater"] = curve(bench.outputs[name]["heater"])
        bench.advance()


def test_a_jammed_vent_is_urgent_and_named():
    cases = [
        jam(plant, when, signals, "vent", at)
        for at in (0, 1)
        for plant, when, signals in (("coil", "yellowing", MINIMAL), ("burner", "leaf", RH))
    ]
    for case in drill(cases, 60):
        alarms = case.trail[-1][-1]["alarms"]
        assert any(each["urgent"] and "vent" in each["text"] for each in alarms), case


def test_a_welded_heater_is_found_within_30_minutes_in_every_stage():
    stages = ("yellowing", "fixing", "leaf", "stem")
    cases = [jam("burner", when, RH, "heater", 0.7, restarts=(4,)) for when in stages]
    assert [case for case in drill(cases, 30) if ("heat_stuck", None) not in case.alarms] == []


def test_an_exhaust_probe_that_falls_into_the_entering_air_is_named_and_dropped():
    def falls(barn):
        barn.plant.probes.in_entering_air.add("exhaust_dry_bulb")

    [case] = drill([Case("coil", "leaf", BASIC, falls, restarts=(25,))], 60)
    state = case.trail[-1][-1]
    assert case.alarms == {("astray", "exhaust_dry_bulb")}
    assert (state["mode"], state["readings"]["exhaust_dry_bulb"]) == ("running", None)


def test_a_fall_that_may_be_a_cold_boiler_limits_the_heat_and_names_both_causes():
    cases = [
        lie("burner", "leaf", RH, "steps down 6", "dry_bulb"),
        jam("burner", "leaf", RH, "heater", 0),
    ]
    for case in drill(cases, 40):
        [alarm] = case.trail[-1][-1]["alarms"]
        assert (alarm["code"], "probe" in alarm["text"], "boiler" in alarm["text"]) == (
            "no_heat",
            True,
            True,
        )
        assert 0.1 < case.trail[-1][2]["heater"] < 0.5


@pytest.mark.parametrize(
    ("plant", "signals", "margin_c"),
    [("kiln", MINIMAL, 8), ("bed", MINIMAL, 8), ("flash", dryer_plants.BASIC, 18)],
)
def test_every_kind_is_guarded_alike(plant, signals, margin_c):
    names = ("sticks with noise", "forgets °F", "falls out")
    cases = [lie(plant, "early", signals, name, "dry_bulb", restarts=(9,)) for name in names]
    assert unsafe(drill(cases, 70), lambda case: case.excess_c < margin_c) == []


@pytest.mark.parametrize("seed", range(2))
def test_any_lie_with_any_commands_and_restarts(seed):
    chance, cases = random.Random(seed), []
    orders = [{"do": do} for do in ("hold", "resume", "follow", "acknowledge")]
    orders += [{"do": "note", "text": "looked"}, {"do": "sample", "moisture_wb": 0.7}, BY_HAND]
    for _ in range(14):
        signals, name = chance.choice([MINIMAL, RH, BASIC]), chance.choice(DRY_BULB_LIES)
        liars = signals[: chance.choice([1, 2]) if "wet_bulb" in signals else 1]
        where = chance.choice(["coil", "burner"]), chance.choice(["yellowing", "fixing", "leaf"])
        later = {chance.randrange(120): chance.choice(orders) for _ in range(3)}
        restarts = chance.sample(range(120), 3)
        cases.append(lie(*where, signals, name, *liars, later=later, restarts=restarts))

    def is_safe(case):
        by_hand = BY_HAND in case.later.values()
        return case.hottest_c < LIMIT_C if by_hand else case.excess_c < MARGIN_C

    assert unsafe(drill(cases, 120), is_safe) == []


@pytest.mark.parametrize(
    ("runs", "hours"),
    [
        (["bed, 15 % more air", "bed, 15 % more air, cold", "belt dryer"], 1.5),
        (["a month of natural air"], 720),
        (["masonry, half degrees", "burner, humid"], 130),
        (["box barn, cold", "on/off burner"], 8),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_healthy_run_raises_nothing(runs, hours):
    """benchmarks/false_alarms.py has all thirty, to their ends."""
    assert false_alarms(runs, hours) == {label: {} for label in runs}


def test_acknowledging_from_bed_gives_a_slipped_probe_no_more_heat():
    later = {minute: {"do": "acknowledge"} for minute in range(25, 240, 30)}
    cases = [
        lie(plant, when, RH, name, "dry_bulb", later=later)
        for name in ("slides half out", "falls out")
        for plant, when in (("coil", "leaf"), ("burner", "fixing"))
    ]
    assert unsafe(drill(cases, 240), lambda case: case.excess_c < MARGIN_C) == []


def test_a_warm_morning_does_not_end_the_doubt_of_a_probe_that_is_still_half_out():
    cases = [
        lie("coil", "yellowing", RH, "slides half out", "dry_bulb"),
        lie("burner", "leaf", MINIMAL, "slides half out", *MINIMAL),
    ]
    assert unsafe(drill(cases, 18 * 60), lambda case: case.excess_c < MARGIN_C) == []


def test_two_bulbs_that_sink_together_are_not_learnt_as_a_weak_heater():
    moments = [("box", "yellowing"), ("burner", "yellowing"), ("coil", "fixing")]
    cases = drill([lie(*each, MINIMAL, "sinks 3 an hour", *MINIMAL) for each in moments], 420)
    assert [(case, case.excess_c) for case in cases if case.excess_c > 12] == []
    assert all(("no_heat", None) in case.alarms for case in cases)


def test_a_probe_that_tops_out_on_a_ramp_is_found_within_the_hour():
    cases = [lie(plant, "fixing", MINIMAL, "tops out", "dry_bulb") for plant in ("coil", "burner")]
    assert unsafe(drill(cases, 70), lambda case: case.excess_c < MARGIN_C) == []


def test_a_bed_whose_dry_bulb_steps_up_is_told_of():
    [case] = drill([lie("bed", "early", MINIMAL, "steps up 12", "dry_bulb")], 60)
    assert case.alarms == {("heat_unexplained", None)}
