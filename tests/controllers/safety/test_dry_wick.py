"""The commonest fault of all: the wet bulb's wick dries, and it creeps up to the dry bulb."""

from dataclasses import replace

import pytest

from tests.support.probes import BASIC, MINIMAL
from tests.support.scene import HOURS, Scene


@pytest.mark.parametrize("when", HOURS)
@pytest.mark.parametrize(
    ("drying_min", "signals", "build", "grade"),
    [
        (3, BASIC, "coil", "DS18B20"),
        (30, MINIMAL, "burner", "noisy"),
        (90, BASIC, "burner", "tenths"),
    ],
)
def test_it_is_alarmed_in_time_and_the_cure_carries_on(when, drying_min, signals, build, grade):
    scene = Scene(when, signals, build=build, grade=grade, tick_s=120)
    before = scene.now
    scene.probes.wick_dries_in_s = drying_min * 60
    slow_min = 85 if when == "start" else 50
    trail = scene.until_alarm("dry_wick", minutes=slow_min if drying_min == 90 else 40)
    assert "wet the wick" in scene.now.state["alarms"][0]["advice"].lower()
    alarmed = scene.run(3 * 60)
    assert all(m.codes == {"dry_wick"} and m.state["mode"] == "running" for m in alarmed)
    assert max(abs(moment.dry_error) for moment in alarmed) < 1
    # Late in a cure the load gives too little water to hold the wet bulb up, wick or no wick.
    errors_c = [abs(m.wet_error) for m in trail + alarmed if m.sent["vent"] > 0.01]
    assert max(errors_c) < (4 if when == "stem" else 3)  # There a hundredth of the vent is 0.5 °C.
    assert max(moment.sent["vent"] for moment in trail + alarmed) < before.sent["vent"] + 0.45

    scene.probes.wet_the_wick()
    scene.until_clear(minutes=10)
    assert not any(moment.codes for moment in scene.run(60))


def door_ajar_and_then_shut():
    """The twin learns the leak, so the sound wet bulb's rise looks like a dry wick."""
    scene = Scene("fixing", MINIMAL, build="burner", tick_s=300)
    tight = scene.barn.build
    for leak in (0.06, 0.11, 0.16, 0.21, 0.26):
        scene.barn.build = replace(tight, leak=leak)
        scene.run(3 * 60)
    scene.barn.build = tight
    scene.until_alarm("dry_wick", minutes=30)
    return scene


def test_a_sound_wet_bulb_is_believed_again_once_it_has_been_checked():
    scene = door_ajar_and_then_shut()
    scene.command("acknowledge")
    assert scene.run(60)[-1].codes == {"dry_wick"}
    scene.command("acknowledge", confirm=True)
    trail = scene.run(5 * 60)
    assert not any(moment.codes for moment in trail)
    assert max(abs(moment.wet_error) for moment in trail[12:]) < 1.5


def test_a_cure_that_has_long_gone_without_its_wet_bulb_asks_for_a_look_and_ends_dry():
    scene = door_ajar_and_then_shut()
    trail = scene.run(80 * 60, until=lambda moment: moment.state["mode"] == "done")
    assert trail[-1].state["mode"] == "done"
    assert "look" in {each["code"] for moment in trail for each in moment.state["warnings"]}
    assert set().union(*(moment.codes for moment in trail)) == {"dry_wick"}
    assert scene.barn.wettest_midrib_db < 0.17


def test_an_exhaust_wet_bulb_takes_over():
    scene = Scene("fixing", (*BASIC, "exhaust_wet_bulb"), tick_s=120)
    scene.probes.wick_dries_in_s = 1800
    scene.until_alarm("dry_wick", minutes=40)
    assert max(abs(moment.wet_error) for moment in scene.run(8 * 60)[30:]) < 0.9


def test_the_model_alone_holds_the_wet_bulb_through_a_night():
    scene = Scene("fixing", tick_s=300)
    scene.probes.wick_dries_in_s = 1800
    assert max(abs(moment.wet_error) for moment in scene.run(8 * 60)) < 2
    assert max(abs(moment.wet_error) for moment in scene.run(4 * 60)) < 2.5
    truth = scene.barn.water_removed
    assert scene.now.state["estimate"]["water_removed"] == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize("build", ["coil", "burner"])
def test_a_wick_that_was_never_wetted_is_alarmed_too(build):
    scene = Scene(None, build=build)
    scene.probes.wick = 0.0
    scene.command("start")
    scene.until_alarm("dry_wick", minutes=40)
    assert max(abs(moment.wet_error) for moment in scene.run(4 * 60)[60:]) < 2
