"""Every alarm: its stable code, and what the operator should do about it."""

from dataclasses import dataclass

ADVICE = {
    "too_hot": "Check the heater's valve or relay and the probe. Acknowledge once it has cooled."
    " The limit is limits.max_dry_bulb.",
    "maybe_too_hot": "Compare the probe with a thermometer. Heat returns when its readings do.",
    "emergency": "Do not open the doors until you know that there is no fire. Then reset the"
    " switch and acknowledge.",
    "heat_stuck": "Shut off the heat by hand: a relay has welded or a valve has stuck. Mend it,"
    " then acknowledge.",
    "probe_out": "Put the dry-bulb probe back into the air that enters the load, or mend the"
    " heater, then acknowledge.",
    "boiler_cold": "Fire up the boiler. The run carries on when the water is hot.",
    "no_heat": "Check the fuel, the pump and the valve, and that the doors are shut.",
    "fan_stopped": "Restart the fan, or open the doors: a packed wet load heats itself within"
    " the hour.",
    "no_feed": "Look at the hopper and the feeder, and isolate it before you reach in. Heat"
    " returns with the feed. The limit is limits.min_feed.",
    "running_empty": "Look at the hopper, the feeder and the exhaust probe, then acknowledge."
    " The limit is limits.min_cooling.",
    "exhaust_hot": "See whether the feed has thinned or stopped. Heat returns when the exhaust"
    " has cooled. The limit is limits.max_exhaust_dry_bulb.",
    "stale": "Check the probe, its wiring and its link. If it only reports seldom, raise its"
    " stale_after_s.",
    "bad_reading": "Check the probe's wiring and its unit in the site file, or replace it.",
    "frozen": "Restart or replace the probe: it repeats one value.",
    "astray": "Put the probe back in its place, and see that the doors are shut. The run carries"
    " on without it, but it may have misled the estimate: enter a sample.",
    "crossed": "See whether the dry-bulb and wet-bulb probes are swapped, or one is broken.",
    "disagree": "Compare both probes with a thermometer. The hotter one is followed meanwhile.",
    "dry_wick": "Wet the wick and fill its reservoir. If it is wet, the vent may be stuck shut."
    " The run carries on without that probe.",
    "stage_overdue": "Look at the load and the heater. Enter a sample, advance, or let it run on.",
    "too_fast": "Weigh a sample board. Mend leaks, slow the fans, or shade a solar kiln's roof.",
    "off_aim": "Enter a sample. If it agrees, change the feed, or the recipe's dry bulb. A limit on"
    " the product or the exhaust may be holding the heat back.",
    "outage": "Look at the load. The run has resumed, and the lost time is not counted.",
    "output_failed": "Check the link to the device. The heater stays off until it answers.",
    "fault": "Send the daemon's log to the maintainers, and control the unit by hand meanwhile.",
    "store_failing": "Free some disk space. Control goes on, but would not survive a restart.",
    "state_lost": "Look at the load, and start the run again if there was one. The damaged file"
    " is kept in the data folder.",
    "driven_twice": "Remove the unit from one of the two site files, and restart that daemon.",
}
URGENT = {"boiler_cold", "no_heat", "state_lost"}
"""Besides those that stop the heat, which `safety` marks."""


@dataclass(frozen=True)
class Alarm:
    code: str
    text: str
    signal: str | None = None
    stops_heat: bool = False
    latched: bool = False

    @property
    def urgent(self) -> bool:
        return self.stops_heat or self.code in URGENT


def span(seconds: float) -> str:
    """A length of time as a person would say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
