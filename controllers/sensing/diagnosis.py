"""One table from patterns of findings to alarms. Where two causes fit, the text names both.

A finding is a monitor's name with `high` or `low`, a probe's name with `still`, or `unanswered`.
That is `witnessed` too, if another probe in the air was still trusted when the doubt began.
For each subject, the first row whose findings are all there gives the alarm.
"""

from collections.abc import Iterator, Mapping, Sequence, Set

from controllers.alarms import Alarm, label
from controllers.evidence import CALM, Heat, Monitor, Unanswered
from controllers.sensing.monitor import Residual
from controllers.sensing.scene import Scene
from controllers.sensing.wet_bulbs import SOURCES, WICKS

Rows = dict[str, tuple[str, str]]
"""From findings, joined by `+`, to a code and a text."""

_UNANSWERED = "The dry bulb does not answer the heat"
_NO_HEAT = (
    "no_heat",
    f"{_UNANSWERED}. Either the probe has slipped out or failed, or the heat is not arriving:"
    " a cold boiler, no fuel, a stopped fan, or an open vent or door",
)
_HEATER: Rows = {
    "heater_on high": ("heat_stuck", "The heater is told to stop, and its contact stays on"),
    "rise high": ("heat_stuck", "The air keeps warming with the heater off"),
    "dry_bulb still": ("", "The probe's own alarm says it"),
    "level high": ("heat_stuck", "The air stays hot with the heater off"),
    "unanswered + crossing high": ("probe_out", f"{_UNANSWERED}, and the wet bulb has passed it"),
    "witnessed + exhaust_dry_bulb high": ("probe_out", f"{_UNANSWERED}, but the exhaust does"),
    "cold water high": ("boiler_cold", "The boiler's water is too cold to heat the air"),
    "heater_on low": ("no_heat", "The heater is told to run, and its contact stays off"),
    "unanswered long": _NO_HEAT,
    "excess low": ("heat_unexplained", "The air reads hotter than the heater can be making it"),
    "heater loop high": ("off_target", "The dry bulb stays under its target"),
    "heater loop low": ("off_target", "The dry bulb stays over its target"),
}
_VENT: Rows = {
    "vent_position high": ("vent_stuck", "The vent is further open than it is told to be"),
    "vent_position low": ("vent_stuck", "The vent is further shut than it is told to be"),
    "two probes high": ("vent_stuck", "The air is too damp: the vent seems to be stuck shut"),
    "two probes low": ("vent_stuck", "The air is too dry: the vent or a door is stuck open"),
    "unanswered + wet_bulb low": (
        "vent_stuck",
        "Both bulbs have fallen: the vent or a door is stuck open, or both probes read low",
    ),
    "vent loop high": ("off_target", "The wet bulb stays over its target: look at the vent"),
    "vent loop low": ("off_target", "The wet bulb stays under its target: look at the vent"),
}


def _dry_bulb(name: str) -> Rows:
    return {f"{name} still": ("frozen", f"The {label(name)} is stuck, or the heater is")}


def _humidity(name: str) -> Rows:
    probe, damp = (
        f"The {label(name)}",
        "has a dry wick or is stuck" if name in WICKS else "reads too damp",
    )
    high = "dry_wick" if name in WICKS else "astray"
    return {
        "two probes high": ("", "The vent's alarm says it"),
        "two probes low": ("", "The vent's alarm says it"),
        f"{name} still": ("frozen", f"{probe} is stuck, or the vent is"),
        f"{name} high": (high, f"{probe} {damp}, or the vent is stuck shut"),
        f"{name} low": ("astray", f"{probe} reads too dry, or the vent or a door is stuck open"),
    }


_CROSSED = {"crossing high": ("crossed", "The wet bulb reads above the dry bulb")}
_APART = "disagree", "The two dry-bulb probes do not agree"
TABLE: dict[str, Rows] = {
    "heater": _HEATER,
    "vent": _VENT,
    "dry_bulb": _dry_bulb("dry_bulb"),
    "dry_bulb_spare": _dry_bulb("dry_bulb_spare") | {"spare high": _APART, "spare low": _APART},
    **{name: _humidity(name) for name in SOURCES},
    "wet_bulb": _CROSSED | _humidity("wet_bulb"),
    "fuel_used": {"fuel_used low": ("meter_stopped", "The fuel meter has stopped counting")},
    "water_flow": {
        "water_flow low": ("meter_stopped", "The water's meter and probes show almost no heat")
    },
    "exhaust_dry_bulb": {
        "exhaust_dry_bulb still": ("frozen", "The exhaust probe is stuck"),
        "witnessed + exhaust_dry_bulb high": ("", "The heater's alarm says it"),
        "exhaust_dry_bulb high": ("astray", "The exhaust probe reads as if in the entering air"),
        "exhaust_dry_bulb low": ("astray", "The exhaust probe reads as if it had fallen out"),
        "exhaust_dry_bulb adrift": ("astray", "The exhaust probe has moved or drifted"),
    },
}


def findings(
    monitors: Mapping[str, Monitor],
    frozen: Set[str],
    doubt: Unanswered | None,
    now: Scene,
) -> Iterator[str]:
    ways = {n: "high" if each.worst > 0 else "low" for n, each in monitors.items() if each.tripped}
    yield from (f"{name} {way}" for name, way in ways.items())
    yield from (f"{name} still" for name in frozen)
    humid = [ways.get(name) for name in SOURCES if name in now.values]
    if len(humid) > 1 and humid[0] and len(set(humid)) == 1:
        yield f"two probes {humid[0]}"
    if now.state.active and now.state.run and now.state.run.metering.exhaust_astray:
        yield "exhaust_dry_bulb adrift"
    if doubt:
        yield "unanswered"
        if (held := now.state.senses.holding) and held.witness_c:
            yield "witnessed"
        # The doubt comes late where the heat is slow to show, so the time before it counts too.
        waited_s = now.unit.limits.no_heat_after_s - 300
        if doubt.seconds >= waited_s / (2 if ways.get("excess") == "high" else 1):
            yield "unanswered long"


def diagnose(findings: Set[str], inputs: Set[str]) -> list[Alarm]:
    """An alarm about one of the `inputs` names it as its signal."""
    alarms = []
    for subject, rows in TABLE.items() if findings else ():
        fits = (row for pattern, row in rows.items() if findings >= set(pattern.split(" + ")))
        code, text = next(fits, ("", ""))
        if code:
            alarms.append(Alarm(code, text, subject if subject in inputs else None))
    return alarms


def distrusted(
    alarms: Sequence[Alarm],
    found: Mapping[str, Residual],
    monitors: Mapping[str, Monitor],
    heating: Heat | None,
    now: Scene,
) -> Iterator[str]:
    """The probes that control goes on without."""
    for name in found.keys() & set(SOURCES):
        # A smaller miss may be the twin's. Then the probe is still followed, and the twin learns.
        (miss_c, most_c, _), seen = found[name], monitors.get(name, CALM)
        if max(abs(miss_c), abs(seen.worst) * seen.tripped) > min(2 * most_c, most_c + 1.5):
            yield name
    for alarm in alarms:
        judged_above = (
            alarm.code in ("astray", "dry_wick")
            and alarm.signal in SOURCES
            and alarm.signal in found
        )
        if alarm.signal and alarm.code != "disagree" and not judged_above:
            yield alarm.signal
    # An exhaust probe is left out before any alarm, or the filter would learn its lie.
    if (exhaust := found.get("exhaust_dry_bulb")) and abs(exhaust.miss) > 1.2 * exhaust.tolerance:
        yield "exhaust_dry_bulb"
    if any(each.code == "crossed" for each in alarms):
        # A third probe, or a calm heat balance, can say that it is not the dry bulb that is low.
        others = (now.values.get(name, 999) for name in ("dry_bulb_spare", "exhaust_dry_bulb"))
        calm = now.settled and heating and heating.excess_c < 1.5
        if not calm and min(others) > now.values.get("dry_bulb", 0) + 0.5:
            yield "dry_bulb"
