"""A heat treatment is judged by the true core, and recorded as the probe read it."""

import pytest

from adapters.section import InputError
from adapters.store import Store
from curetwin.simulation.offline import Simulation
from curetwin.site.settings import parse_site
from tests.support.batch_loop import Loop
from tests.support.batch_plants import Kiln
from tests.support.trade_trials import KILN_OUTPUTS

TICK_S = 120


class Probed(Kiln):
    """`upset` replaces the core's reading, and None leaves it out."""

    upset = ()

    def read(self):
        readings = super().read() | {"core_temperature": round(self.core_c, 1)}
        if self.upset:
            readings["core_temperature"], *self.upset = self.upset
        return {name: value for name, value in readings.items() if value is not None}


def twenty_minutes_in():
    kiln = Probed(daily_loss=0.065, moisture=0.1)
    kiln.air_c = kiln.wood_c = kiln.core_c = 53.0
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, TICK_S, initial_moisture_db=0.1)
    loop.command("start", recipe="heat-treatment", stage=0)
    while (loop.tick()["heat_treatment"]["held_minutes"]) < 20:
        assert loop.time < 8 * 3600
    return kiln, loop


def minutes_to_the_end(loop):
    began_s = loop.time
    while loop.tick()["mode"] != "done":
        assert loop.time < began_s + 7200
    return (loop.time - began_s) / 60


def test_it_ends_after_thirty_minutes_of_a_hot_core():
    _, loop = twenty_minutes_in()
    assert "30 unbroken minutes (now 20)" in loop.states[-1]["waiting_for"]
    assert minutes_to_the_end(loop) == 10
    cores = [state["readings"]["core_temperature"] for state in loop.states]
    assert cores[-17] < 56 <= min(cores[-16:])


@pytest.mark.parametrize("upset", [[55.9], [None, None], [-127]], ids=["dip", "gap", "nonsense"])
def test_a_dip_or_a_gap_starts_the_count_again(upset):
    kiln, loop = twenty_minutes_in()
    kiln.upset = upset
    assert minutes_to_the_end(loop) == 30 + 2 * (len(upset) + 1)


def test_a_power_cut_starts_the_count_again():
    _, loop = twenty_minutes_in()
    loop.tick(lost_s=600)
    assert minutes_to_the_end(loop) == 30


def test_a_long_step_of_a_rigs_clock_is_a_gap_too():
    _, loop = twenty_minutes_in()
    loop.tick_s = 600
    assert loop.tick()["heat_treatment"]["held_minutes"] == 0


def test_a_core_probe_that_reads_hotter_than_the_air_has_been_starts_no_count():
    kiln = Probed(daily_loss=0.065, moisture=0.1)
    kiln.upset = [56.5] * 30
    loop = Loop(kiln, "kiln", KILN_OUTPUTS, TICK_S, initial_moisture_db=0.1)
    state = loop.run(0.75, recipe="heat-treatment", stage=0)
    assert state["readings"]["dry_bulb"] < 50 < state["readings"]["core_temperature"]
    assert state["heat_treatment"]["held_minutes"] == 0


def test_it_cannot_start_without_the_probe():
    with pytest.raises(AssertionError, match="core_temperature = 56: needs a kiln with the input"):
        Loop(Kiln(daily_loss=0.065), "kiln").command("start", recipe="heat-treatment")


def test_a_limit_may_not_end_it(tmp_path):
    stage = 'name = "a"\ndry_bulb = 70\nwet_bulb = 60\ncore_temperature = 56\nat_limit = "advance"'
    (tmp_path / "mine.toml").write_text(f'unit = "C"\n[[stages]]\n{stage}')
    with pytest.raises(InputError, match="not complete"):
        parse_site({"units": {"a": {"kind": "kiln", "recipe": "mine.toml"}}}, tmp_path)


def test_the_report_has_the_record_and_the_boards(cli, tmp_path):
    keys = {"kind": "kiln", "recipe": "heat-treatment", "initial_moisture_db": 0.12}
    simulation = Simulation(parse_site({"units": {"a": keys}}), step_s=300)
    ticked, records = simulation.session.tick, []

    def recorded(*arguments, **more):
        records.extend((result := ticked(*arguments, **more)).records)
        return result

    simulation.session.tick = recorded
    simulation.tick()
    simulation.session.stations["a"].command(b'{"do": "sample", "boards": [0.11, 0.13]}')
    assert simulation.run()["a"].finished
    with Store(tmp_path / "data", durable=False) as store:
        store.take(records)
    cli("report", "site.toml", "--out", "run.html", site='[units.a]\nkind = "kiln"')
    html = (tmp_path / "run.html").read_text()
    for words in ("56.0 °C or over for 30 unbroken minutes", "not a certificate", "Least allowed"):
        assert words in html
    assert "Board 2" in html
