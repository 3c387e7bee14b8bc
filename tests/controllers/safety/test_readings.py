"""Bad readings: each test is one way in which a probe lies, and what must come of it.

Payloads that are no number, and readings that are old on arrival, are in test_wire.py.
"""

import pytest

from tests.support.probes import BASIC, COIL, MINIMAL
from tests.support.scene import Scene
from tests.support.score import rms

SPARE = (*BASIC, "dry_bulb_spare")
RH_ONLY = ("dry_bulb", "humidity")


def test_a_silent_dry_bulb_stops_the_heat_once_stale_and_the_cure_resumes_by_itself():
    scene = Scene("fixing")
    scene.probes.override["dry_bulb"] = None
    *waiting, stale = scene.until_alarm("stale", minutes=4)
    assert all(moment.sent["heater"] > 0 for moment in waiting)
    for moment in scene.run(30):
        assert (moment.state["mode"], moment.state["readings"]["dry_bulb"]) == ("safe", None)
        assert (moment.sent["heater"], moment.sent["fan"]) == (0, 1)
        assert moment.sent["vent"] == pytest.approx(waiting[-1].sent["vent"])
    assert stale.sent["heater"] == 0
    scene.probes.override.clear()
    scene.until_clear(minutes=1)
    assert scene.run(10)[-1].sent["heater"] > 0


@pytest.mark.parametrize("signals", [RH_ONLY, ("dry_bulb",)])
def test_a_dry_bulb_that_comes_back_to_a_barn_gone_cool_is_believed(signals):
    scene = Scene("stem", signals, tick_s=120)
    scene.probes.override["dry_bulb"] = None
    assert scene.run(150)[-1].dry_error < -20
    scene.probes.override.clear()
    scene.until_clear(minutes=4)


@pytest.mark.parametrize("value", [-127, -196.6, -99.5, 327.67, 999])
def test_a_value_out_of_range_is_not_made_true_by_repetition(value):
    scene = Scene("fixing")
    scene.probes.override["dry_bulb"] = value
    trail = scene.run(40)
    assert all(moment.state["readings"]["dry_bulb"] != value for moment in trail)
    assert all(moment.sent["heater"] == 0 for moment in trail[3:])
    assert "bad_reading" in scene.now.codes
    scene.probes.override.clear()
    scene.until_clear(minutes=1)


@pytest.mark.parametrize("tick_s", [10, 60, 150])
@pytest.mark.parametrize("when", ["yellowing", "stem"])
def test_one_spike_among_good_readings_changes_nothing(when, tick_s):
    scene, calm = Scene(when, tick_s=tick_s), Scene(when, tick_s=tick_s)
    before, spiked, after = scene.now, scene.tick(dry_bulb=85.0), scene.tick()
    assert spiked.state["readings"]["dry_bulb"] == before.state["readings"]["dry_bulb"]
    # The supervisor may end a trial of the probe in just this tick.
    unspiked = before.sent["heater"], calm.tick().sent["heater"]
    assert min(abs(spiked.sent["heater"] - each) for each in unspiked) < 0.03
    assert not spiked.codes | after.codes


@pytest.mark.parametrize("tick_s", [10, 60, 300])
@pytest.mark.parametrize("signals", [BASIC, RH_ONLY])
def test_a_step_that_nothing_confirms_is_never_believed(signals, tick_s):
    scene = Scene("fixing", signals, tick_s=tick_s)
    scene.probes.override["dry_bulb"] = -0.06
    trail = scene.run(45)
    assert all(moment.state["readings"]["dry_bulb"] != -0.06 for moment in trail)
    assert (scene.now.codes, scene.now.sent["heater"]) == ({"bad_reading"}, 0)


def test_real_air_may_move_5_degrees_in_a_minute():
    scene = Scene("leaf")
    cooler = scene.now.state["readings"]["dry_bulb"] - 5
    assert scene.tick(dry_bulb=cooler).state["readings"]["dry_bulb"] == cooler


def test_85_degrees_stands_in_a_plant_that_is_that_hot():
    scene = Scene(None, MINIMAL, limits={"max_dry_bulb": 95})
    for value in [*range(30, 85, 4), 84.8, 85.0, 85.1]:
        assert scene.tick(dry_bulb=value).state["readings"]["dry_bulb"] == value


def test_a_real_step_is_accepted_once_other_probes_agree():
    scene = Scene("leaf")
    cooler = {name: value - 15 for name, value in scene.now.state["readings"].items()}
    assert scene.tick(**cooler).state["readings"] != cooler
    assert scene.tick(**cooler).state["readings"] == cooler


def test_a_real_step_is_accepted_once_the_model_agrees():
    scene = Scene("leaf", ("dry_bulb",), build="burner", limits={"max_step_c_per_min": 1})
    scene.command("manual", heater=1, vent=0.3)
    trail = scene.run(5)
    assert trail[2].dry_bulb - trail[1].dry_bulb > 3
    assert not any(moment.codes for moment in trail)
    assert scene.now.state["readings"]["dry_bulb"] == pytest.approx(scene.now.dry_bulb, abs=1.5)


@pytest.mark.parametrize(
    ("when", "signals", "build", "grade", "recipe_held"),
    [
        ("yellowing", BASIC, "coil", "DS18B20", False),
        ("yellowing", MINIMAL, "burner", "perfect", True),
        ("fixing", RH_ONLY, "coil", "noisy", False),
        ("leaf", MINIMAL, "burner", "halves", False),
        ("leaf", BASIC, "coil", "tenths", True),
        ("stem", MINIMAL, "burner", "DS18B20", False),
    ],
)
def test_a_frozen_dry_bulb_is_alarmed_before_the_barn_drifts_8_degrees(
    when, signals, build, grade, recipe_held
):
    scene = Scene(when, signals, build=build, grade=grade)
    if recipe_held:
        scene.command("hold")
    scene.probes.freeze("dry_bulb")
    trail = scene.until_alarm("frozen", minutes=150)
    assert max(abs(moment.dry_error) for moment in trail) < 8
    for moment in scene.run(30):
        assert (moment.sent["heater"], moment.state["readings"]["dry_bulb"]) == (0, None)
    scene.probes.override.clear()
    scene.until_clear(minutes=6)


@pytest.mark.parametrize("signal", ["wet_bulb", "exhaust_dry_bulb"])
def test_another_frozen_probe_is_alarmed_and_the_cure_goes_on(signal):
    scene = Scene("fixing", tick_s=120)
    scene.probes.freeze(signal)
    trail = scene.run(180, until=lambda moment: moment.codes) + scene.run(60)
    assert [(a["code"], a["signal"]) for a in scene.now.state["alarms"]] == [("frozen", signal)]
    assert scene.now.state["mode"] == "running"
    assert max(abs(moment.wet_error) for moment in trail) < 3


def test_a_frozen_wet_bulb_has_a_new_chance_only_once_it_has_been_checked():
    scene = Scene("fixing", tick_s=120)
    scene.probes.freeze("wet_bulb")
    scene.until_alarm("frozen", minutes=60)
    scene.command("acknowledge")
    assert scene.run(4)[-1].codes == {"frozen"}
    scene.command("acknowledge", confirm=True)
    assert not scene.run(4)[-1].codes
    assert scene.run(120, until=lambda moment: moment.codes)[-1].codes


@pytest.mark.parametrize("grade", ["tenths", "halves"])
@pytest.mark.parametrize("when", ["yellowing", "stem"])
def test_a_steady_barn_on_coarse_probes_is_not_frozen(when, grade):
    scene = Scene(when, grade=grade, tick_s=120)
    scene.probes.noise_c = 0.0
    scene.command("hold")
    trail = scene.run(6 * 60)
    assert not any(moment.codes for moment in trail)
    assert rms([moment.dry_error for moment in trail]) < 0.5


def test_a_wet_bulb_just_above_the_dry_bulb_is_saturated_air():
    scene = Scene(None, MINIMAL)
    scene.command("start")
    scene.probes.override = {"dry_bulb": 29.0, "wet_bulb": 29.3}
    assert not any(moment.codes for moment in scene.run(10))
    assert scene.now.sent["heater"] > 0


def test_swapped_probes_stop_the_heat():
    scene = Scene(None, MINIMAL)
    scene.probes.swapped = True
    scene.command("start")
    scene.until_alarm("crossed", minutes=10)
    assert (scene.now.state["mode"], scene.now.sent["heater"]) == ("safe", 0)


def test_a_wet_bulb_that_reads_far_too_high_is_dropped_where_a_third_probe_tells_which():
    scene = Scene("yellowing")
    scene.probes.offsets_c["wet_bulb"] = 7
    scene.until_alarm("crossed", minutes=5)
    assert all(m.state["mode"] == "running" and abs(m.wet_error) < 2 for m in scene.run(60))


def test_a_lost_optional_probe_leaves_the_cure_running_and_less_sure():
    sound, blind = Scene("fixing", tick_s=300), Scene("fixing", tick_s=300)
    blind.probes.override["exhaust_dry_bulb"] = None
    sound.run(6 * 60)
    assert all(m.state["mode"] == "running" and abs(m.dry_error) < 1.2 for m in blind.run(6 * 60))
    assert blind.now.codes == {"stale"}
    sds = [scene.now.state["estimate"]["water_removed_sd"] for scene in (sound, blind)]
    assert sds[1] > 1.1 * sds[0]


def test_every_optional_probe_may_be_lost_at_once():
    scene = Scene("leaf", (*BASIC, *COIL, "ambient_dry_bulb", "weight"))
    scene.probes.signals = ("dry_bulb",)
    for moment in scene.run(90):
        assert moment.state["mode"] == "running"
        assert abs(moment.dry_error) < 0.5
        assert abs(moment.wet_error) < 2


@pytest.mark.parametrize(
    ("fault", "code"), [(None, "stale"), (999, "bad_reading"), ("freeze", "frozen")]
)
def test_the_spare_takes_over_from_a_failed_dry_bulb(fault, code):
    scene = Scene("fixing", SPARE)
    scene.probes.freeze("dry_bulb")
    if fault != "freeze":
        scene.probes.override["dry_bulb"] = fault
    trail = scene.until_alarm(code, minutes=90) + scene.run(60)
    assert all(moment.state["mode"] == "running" for moment in trail)
    assert max(abs(moment.dry_error) for moment in trail) < 2.5
    assert abs(scene.now.dry_error) < 0.4


def test_of_two_dry_bulbs_that_disagree_the_hotter_is_followed():
    scene = Scene("fixing", SPARE)
    scene.probes.offsets_c["dry_bulb"] = -5
    scene.until_alarm("disagree", minutes=10)
    assert max(moment.dry_error for moment in scene.run(60)) < 0.5
