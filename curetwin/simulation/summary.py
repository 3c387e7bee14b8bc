"""The end of simulated runs, for people and as JSON."""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from adapters.us_units import METRIC, Display, lb_per_gallon
from curetwin.session.message import tidy
from curetwin.simulation.boiler_use import BoilerUse
from curetwin.simulation.offline import Outcome
from twin.ledger import SOURCES

FIGURES = {
    "water_removed": "Water removed",
    "weight_loss": "Weight lost",
    "moisture_db": "Moisture, dry basis",
    "moisture_wb": "Moisture, wet basis",
    "wettest_db": "Wettest part, dry basis",
}
STRUCTURE = {"walls": "through walls and roof", "floor": "into the ground", "stored": "stored"}
TOLD = ("stage", "alarm", "cleared", "action", "outage")
MOST_EVENTS = 60


def as_json(outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    """For several units: the longest time, the sum of heat and the mean of water removed."""
    units = {name: outcome.as_json() for name, outcome in outcomes.items()}
    if len(units) == 1:
        [(name, only)] = units.items()
        return {"unit": name, **only}

    def mean(source: str) -> dict[str, float | None]:
        shares = [unit[source]["water_removed"] for unit in units.values()]
        return {"water_removed": None if None in shares else tidy(fmean(shares))}

    return {
        "finished": all(outcome.finished for outcome in outcomes.values()),
        "hours": tidy(max(outcome.hours for outcome in outcomes.values())),
        "heat_kwh": tidy(sum(outcome.heat_kwh for outcome in outcomes.values())),
        "truth": mean("truth"),
        "estimate": mean("estimate"),
        "units": units,
    }


def as_text(name: str, outcome: Outcome, display: Display = METRIC) -> str:
    heading = f"{name}: a simulated {outcome.state['kind']} run on {outcome.state['recipe']}"
    ending = f"{outcome.hours:8.1f} h  {outcome.ending}"
    return "\n".join(
        [heading, *_story(outcome), ending, "", *_figures(outcome), "", *_energy(outcome, display)]
    )


def boiler_json(use: BoilerUse) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if use.capacity_kw:
        found["boiler"] = {"capacity_kw": use.capacity_kw, "peak_kw": tidy(use.peak_kw)}
        found["waited_h"] = {name: tidy(hours) for name, hours in use.waits_h.items()}
    if len(use.falls_c) > 1:
        found["peak_kw"] = tidy(use.peak_kw)
        name = max(use.falls_c, key=use.falls_c.__getitem__)
        found["largest_fall"] = {"unit": name, "dry_bulb": tidy(use.falls_c[name])}
    return found


def boiler_text(use: BoilerUse) -> str:
    found, lines = boiler_json(use), []
    if boiler := found.get("boiler"):
        peak_kw, capacity_kw = boiler["peak_kw"], boiler["capacity_kw"]
        lines.append(
            f"Boiler: the highest 15-minute draw was {peak_kw:,.0f} kW,"
            f" {100 * peak_kw / capacity_kw:.0f} % of its {capacity_kw:,g} kW"
            + (". That is over the limit" if peak_kw > capacity_kw else "")
        )
        if waits := [f"{name} {h:.1f} h" for name, h in found["waited_h"].items() if h >= 0.05]:
            lines.append(f"Held back by the boiler: {', '.join(waits)}")
    elif "peak_kw" in found:
        lines.append(f"Together, the highest 15-minute draw was {found['peak_kw']:,.0f} kW")
    if fall := found.get("largest_fall"):
        lines.append(f"Largest fall of a dry bulb: by {fall['dry_bulb']:.1f} °C, in {fall['unit']}")
    return "\n".join(lines)


def _story(outcome: Outcome) -> Iterator[str]:
    told = [(hours, event) for hours, event in outcome.events if event.kind in TOLD and hours]
    told = [(hours, event) for hours, event in told if event[:2] != ("action", "sample")]
    for hours, event in told[:MOST_EVENTS]:
        label = f"Alarm {event.code}: " if event.kind == "alarm" else ""
        yield f"{hours:8.1f} h  {label}{event.text}"
    if len(told) > MOST_EVENTS:
        yield f"{'':12}and {len(told) - MOST_EVENTS} more events, which --json gives"


def _figures(outcome: Outcome) -> Iterator[str]:
    estimate = outcome.estimate
    yield f"{'':24}{'truth':>9}{'estimate':>11}"
    for name, label in FIGURES.items():
        if name in outcome.truth:
            value, sd = estimate.get(name), estimate.get(f"{name}_sd")
            guess = "none" if value is None else f"{100 * value:.1f} %"
            spread = "" if sd is None else f"  (σ {100 * sd:.1f})"
            yield f"{label:24}{100 * outcome.truth[name]:7.1f} %{guess:>11}{spread}"


def _energy(outcome: Outcome, display: Display) -> Iterator[str]:
    energy, water_kg = outcome.energy, outcome.truth["water_removed_kg"]
    used = [name for name in SOURCES if energy[name] > 0 or name == "heater"]

    def amount(name: str) -> str:
        return display.quantity(energy[name], "kWh" if name == "fan" else "kWh heat")

    yield "Energy: " + ", ".join(f"{name} {amount(name)}" for name in used)
    if energy["floor"]:
        parts = (f"{words} {amount(name)}" for name, words in STRUCTURE.items())
        yield "Of that, " + ", ".join(parts)
    if water_kg < 1 or outcome.heat_kwh <= 0:
        return
    if not display.us:
        yield f"Heat for each of {water_kg:,.0f} kg of water: {outcome.heat_kwh / water_kg:.2f} kWh"
        return
    fuel, water = display.quantity(outcome.heat_kwh, "kWh heat"), display.quantity(water_kg, "kg")
    yield f"With no loss in the burner, that is {fuel} for {water} of water"
    if outcome.state["mode"] == "done" and (dried_kg := outcome.truth.get("weight")):
        yield f"Cured lb per gallon: {lb_per_gallon(dried_kg, outcome.heat_kwh):.1f}"
