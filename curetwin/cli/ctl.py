"""`curetwin ctl`: a unit's status, or an operator's action."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from adapters.section import InputError
from adapters.us_units import US, Display
from curetwin.cli._options import AsJson, SiteFile, print_json, say
from twin.signals import INPUTS

ACTIONS = (
    "status, start, set, follow, hold, resume, advance, goto, change, sample, note, stop, unload,"
    " forget, manual or acknowledge"
)


def _for(actions: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, help=meaning, rich_help_panel=f"For {actions}")


Share = Annotated[float | None, _for("manual", "0 to 1.")]
_STARTING, _MEASURING = "start, change and goto", "sample and unload"


def ctl(
    site_file: SiteFile,
    unit: str,
    action: Annotated[str, typer.Argument(help=ACTIONS)],
    recipe: Annotated[str | None, _for(_STARTING, "A recipe's name.")] = None,
    load_kg: Annotated[float | None, _for(_STARTING, "The load's weight when fresh.")] = None,
    stage: Annotated[str | None, _for(_STARTING, "A name, or a number from 0.")] = None,
    water_removed: Annotated[float | None, _for(_STARTING, "Gone so far, 0 to 1.")] = None,
    dry_bulb: Annotated[float | None, _for("set", "Your own aim.")] = None,
    wet_bulb: Annotated[float | None, _for("set", "Your own aim.")] = None,
    depression: Annotated[float | None, _for("set", "Dry bulb less wet bulb.")] = None,
    humidity: Annotated[float | None, _for("set", "In per cent.")] = None,
    ramp_per_h: Annotated[float | None, _for("set", "Degrees an hour.")] = None,
    scale: Annotated[str | None, _for("set", "C, the default, or F.", "--unit")] = None,
    hours: Annotated[float | None, _for("hold", "Resume after this long.")] = None,
    text: Annotated[str | None, _for("note", "A line for the run's record.")] = None,
    moisture_wb: Annotated[
        float | None,
        _for(_MEASURING, "Wet basis; also for start.", "--moisture-wb", "--initial-moisture-wb"),
    ] = None,
    moisture_db: Annotated[
        float | None,
        _for(_MEASURING, "Dry basis; also for start.", "--moisture-db", "--initial-moisture-db"),
    ] = None,
    weight: Annotated[float | None, _for(_MEASURING, "The whole load, in kg.")] = None,
    yellow: Annotated[float | None, _for(_MEASURING, "The leaf's yellow share, 0 to 1.")] = None,
    boards: Annotated[
        list[str] | None, _for(_MEASURING, "Dry-basis moistures, such as 0.42,0.38,0.45.")
    ] = None,
    fuel_kwh: Annotated[float | None, _for(_MEASURING, "The fuel that the run took.")] = None,
    confirm: Annotated[
        bool,
        _for(_MEASURING, "Take an unlikely figure. To acknowledge: probe checked.", "--confirm"),
    ] = False,
    heater: Share = None,
    vent: Share = None,
    fan: Share = None,
    spray: Share = None,
    stir: Share = None,
    feed: Share = None,
    as_json: AsJson = False,
) -> None:
    """Ask the running daemon for a unit's status, or give it a command.

    Exits 2 if the command is refused, and 1 if no daemon answers.
    """
    flags = dict(locals())
    from curetwin.cli._remote import NoAnswerError, ask
    from curetwin.site.settings import load_site

    site = load_site(site_file)
    site.pick(unit)
    order = _order(flags)
    try:
        reply = ask(site, unit, order)
    except NoAnswerError as error:
        say(f"curetwin: {error}")
        raise typer.Exit(1) from None
    if as_json:
        print_json(reply.get("state", reply))
    elif "state" in reply:
        print("\n".join(_in_words(unit, reply["state"], site.site.display)))
    elif reply["ok"]:
        print(f"{unit}: {action} is taken, and applies at the next tick")
        if "warning" in reply:
            print(f"Warning: {reply['warning']}")
    if not reply["ok"]:
        raise InputError(f"{unit} refused {action}: {reply['error']}")


def _order(flags: dict[str, Any]) -> dict[str, Any]:
    """A flag has the name of its key, but for these."""
    from curetwin.session.orders import Order, parse_order

    flags |= {"do": flags["action"], "unit": flags["scale"], "confirm": flags["confirm"] or None}
    flags["boards"] = re.findall(r"[^\s,;\[\]]+", " ".join(flags["boards"] or ())) or None
    if flags["do"] in ("start", "change"):
        flags |= {f"initial_{key}": flags.pop(key) for key in ("moisture_wb", "moisture_db")}
    order = {key: flags[key] for key in Order.model_fields if flags.get(key) is not None}
    return parse_order(order).model_dump(exclude_unset=True)


def _in_words(unit: str, state: dict[str, Any], display: Display) -> Iterator[str]:
    def figure(name: str, value: float | str | None) -> str:
        if value is None or isinstance(value, str):
            return f"{name} {value or '?'}"
        unit = INPUTS[name].unit if name in INPUTS else ""
        return f"{name} {display.quantity(value, unit, '.1f') if unit in US else f'{value:.3g}'}"

    def row(table: str) -> str:
        return f"  {table:<10}{', '.join(figure(*each) for each in state[table].items())}"

    yield f"{unit}: {state['mode']}"
    if state["stage"]:
        left = f", about {state['remaining_h']:.1f} h to go" if state["remaining_h"] else ""
        yield f"  stage     {state['stage']}; {state['elapsed_h']:.1f} h since the start{left}"
    if state["waiting_for"]:
        yield f"            {state['waiting_for']}"
    if state["hold_left_h"]:
        yield f"            The hold ends in {state['hold_left_h']:.1f} h"
    yield row("readings")
    if state["targets"]["dry_bulb"] is not None:
        yield row("targets")
    if state["targets"]["by"] == "operator":
        bulbs = (figure(name, state["aim"][name]) for name in ("dry_bulb", "wet_bulb"))
        yield f"  your aim  {', '.join(bulbs)}"
    yield row("outputs")
    estimate = state["estimate"]
    if estimate["moisture_db"] is not None:
        wetness = f"{estimate['moisture_db']:.3g} kg of water per kg dry"
        if estimate.get("moisture_wb"):
            wetness = f"{estimate['moisture_wb']:.1%} moisture, wet basis"
        yield display.text(
            f"  load      {wetness};"
            f" {estimate['water_removed']:.1%} ± {2 * estimate['water_removed_sd']:.1%} removed"
        )
    yield from _news(state)


def _news(state: dict[str, Any]) -> Iterator[str]:
    if (learnt := state.get("learnt")) and learnt["runs"]:
        factors = ", ".join(f"{n} {learnt[n]:.0%}" for n in ("airflow", "heater", "vent"))
        yield f"  learnt    {factors} of the site file's, from {learnt['runs']} run(s)"
    for warning in state.get("warnings", ()):
        yield f"  WARNING   {warning['code']}: {warning['text']}"
    for alarm in state["alarms"]:
        yield f"  ALARM     {alarm['code']}: {alarm['text']}. {alarm['advice']}"
