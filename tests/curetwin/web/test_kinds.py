"""Each other kind of plant, as the product's own simulation runs it."""

import re

import pytest
from playwright.sync_api import expect

from adapters.record import Record
from adapters.store import Store
from curetwin.simulation.offline import Simulation
from curetwin.site.settings import parse_site
from tests.curetwin.web.steps import confirm, overflow_px, tap

UNITS = {
    "kiln": {"kind": "kiln"},
    "bed": {"kind": "bed"},
    "tray": {"kind": "dryer", "plant": {"type": "tray"}},
    "flash": {"kind": "flash"},
    "tunnel": {"kind": "dryer", "plant": {"type": "tunnel-counter"}},
}
SHOWN = {
    "kiln": ["Timber kiln", "Spray", "Loss a day", "Equilibrium moisture"],
    "bed": ["Grain bed", "Stir", "Wettest layer", "Hottest layer", "Drying front", "Fan hours"],
    "tray": ["Batch dryer", "Wet bulb", "Water removed"],
    "flash": ["Flash dryer", "Product moisture", "Feed moisture", "Time in the dryer"],
    "tunnel": ["Continuous dryer", "Product moisture", "Feed moisture", "Exhaust"],
}
CONTINUOUS = ("flash", "tunnel")


@pytest.fixture
def stations(farm):
    """Half an hour into their runs. The page's commands go to them."""
    simulation = Simulation(parse_site({"units": UNITS}), step_s=60)
    stations = simulation.session.stations
    with Store(farm.data_dir, durable=False) as store:
        for _ in range(30):
            simulation.tick()
            store.take([Record(name, station.message, []) for name, station in stations.items()])
    farm.simulation, farm.site = simulation, simulation.session.site
    farm.units = {name: station.message for name, station in stations.items()}

    async def command(unit, payload):
        return stations[unit].command(payload)

    farm.command = command
    return stations


def test_each_kind_is_shown_and_steered_in_its_own_terms(server, stations, visit):
    page = visit(server.url)
    expect(page.locator(".tile [data-loaded]")).to_have_count(len(UNITS))
    for name, station in stations.items():
        page.goto(f"{server.url}#/{name}")
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator(".chart")).to_have_count(4 if name == "bed" else 3)
        text = page.locator("main").inner_text()
        assert [words for words in SHOWN[name] if words not in text] == []
        assert not re.search("NaN|undefined|null|–", text)
        assert overflow_px(page) == 0

        db = station.message["estimate"]["moisture_db"]
        moisture, *notes = page.locator(".load-card .stat").first.inner_text().splitlines()[1:]
        expected = db if name == "kiln" else db / (1 + db)
        assert float(moisture.split()[0]) == pytest.approx(100 * expected, abs=0.051)
        assert notes[0].startswith("Target") == (name in CONTINUOUS)
        assert page.locator("[data-command=advance]").count() == (name not in CONTINUOUS)

        tap(page, "manual")
        confirm(page)
        outputs = set(station.message["drives"]) - {"fan"}
        assert set(station.waiting[-1].order.given) == outputs

    page.goto(f"{server.url}#/kiln")
    tap(page, "sample")
    page.get_by_label("Measured").select_option("boards")
    for board, typed in (("Board 1", "58"), ("Board 3", "62")):
        page.get_by_label(board, exact=True).fill(typed)
    page.locator("dialog button").last.click()
    expect(page.locator("dialog .problem")).to_contain_text("skip none")
    page.get_by_label("Board 2", exact=True).fill("60,5")
    confirm(page)
    assert stations["kiln"].waiting[-1].order.boards == [0.58, 0.605, 0.62]


def test_sample_boards_are_entered_by_weight_and_charted(server, farm, stations, visit):
    def next_tick():
        farm.simulation.tick()
        farm.units["kiln"] = stations["kiln"].message

    page = visit(f"{server.url}#/kiln")
    tap(page, "sample")
    page.get_by_label("Measured").select_option("weights")
    first = {"weight when cut": 4000, "section when cut": 160, "section oven-dry": 100}
    for board, now in ((1, 3900), (2, 3950)):
        for label, grams in (first | {"weight now": now}).items():
            page.get_by_label(f"Board {board}, {label}").fill(str(grams))
    expect(page.locator("dialog output").first).to_contain_text("56.0")
    confirm(page)
    assert stations["kiln"].waiting[-1].order.boards == [0.56, 0.58]
    next_tick()
    expect(page.get_by_role("heading", name="Sample boards")).to_be_visible()

    tap(page, "sample")
    assert overflow_px(page) == 0
    page.get_by_label("Board 1, weight now").fill("38000")
    page.locator("dialog button").last.click()
    expect(page.locator("dialog .problem")).to_contain_text("Board 1 is far too heavy")
    page.get_by_label("Board 1, weight now").fill("3,812")
    page.get_by_label("Board 2, weight now").fill("3850")
    page.locator("dialog button").last.click()
    expect(page.locator("dialog .problem")).to_contain_text("same unit")
    page.get_by_label("Board 1, weight now").fill("3800")
    confirm(page)
    assert stations["kiln"].waiting[-1].order.boards == [0.52, 0.54]


def test_a_bin_shows_its_fan_and_its_storage_days_and_no_heat(server, farm, visit):
    plant = {"depth_m": 3, "airflow_m3_h": 2170, "heater_kw": 0}
    site = parse_site({"units": {"bin": {"kind": "bed", "plant": plant}}})
    simulation = Simulation(site, step_s=900)
    for _ in range(12):
        simulation.tick()
    state = simulation.session.stations["bin"].message
    assert state["heat_kwh"] == 0 < state["energy"]["fan"]
    state["outputs"]["fan"], state["drives"] = 0.0, ["fan"]
    farm.site, farm.units = simulation.session.site, {"bin": state}
    page = visit(f"{server.url}#/bin")
    expect(page.locator(".load-card")).to_contain_text("Storage days left")
    expect(page.locator(".air-card")).to_contain_text("The fan rests")
    assert not re.search("Heat|Target|Vent", page.locator("main").inner_text())


def test_counter_flow_is_drawn_from_feed_to_product(server, farm, visit):
    estimate = {"moisture_db": 0.25, "water_removed": 0.9, "layers_db": [0.25, 1.0, 1.5]}
    farm.site = parse_site({"units": {"barn1": UNITS["tunnel"]}})
    farm.units["barn1"] |= {"mode": "running", "estimate": estimate}
    labels = visit(server.url).locator(".profile text")
    expect(labels).to_have_text(["60", "50", "20", "Feed", "Product", "%"])
