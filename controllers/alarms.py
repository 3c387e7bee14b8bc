"""Every alarm, as one record: what it does to the plant, and what the operator should do.

The guard, the page, the alerts and the manual's table all go by these records.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

Level = Literal["notice", "urgent", "stop", "latch"]
"""Each includes those before it: `urgent` wakes someone, `stop` also turns the heat off, and
`latch` keeps it off until the operator acknowledges."""


class AlarmType(NamedTuple):
    level: Level
    cause: str
    advice: str
    outputs: Mapping[str, float] = {}
    """Forced while the alarm stands. Where two disagree, the one listed first wins."""


_AIR_OUT = {"vent": 1.0, "fan": 1.0}
_FAN_ON = {"fan": 1.0}

ALARMS = {
    "emergency": AlarmType(
        "latch",
        "The emergency input tripped, however briefly",
        "Keep the doors shut until you know that there is no fire. Then reset the switch and"
        " acknowledge.",
        {"vent": 0.0, "fan": 0.0},  # Air feeds a fire.
    ),
    "too_hot": AlarmType(
        "latch",
        "A trusted dry bulb, or the exhaust, is over `max_dry_bulb`",
        "Check the heater's valve or relay, and the probe. Acknowledge once the air has cooled.",
        _AIR_OUT,
    ),
    "heat_stuck": AlarmType(
        "latch",
        "The air rises or stays hot with the heater off, or `heater_on` says that it still burns",
        "Shut off the heat by hand: a relay has welded or a valve has stuck. If the heater is"
        " cold, the probe reads too high. Mend it, then acknowledge.",
        _AIR_OUT,
    ),
    "probe_out": AlarmType(
        "latch",
        "Another probe shows that the heat comes, and the dry bulb does not",
        "Put the dry-bulb probe back into the air that enters the load, then acknowledge.",
    ),
    "running_empty": AlarmType(
        "latch",
        "A continuous dryer cools its air by less than `min_cooling`",
        "Look at the hopper, the feeder and the exhaust probe, then acknowledge.",
        _FAN_ON,
    ),
    "maybe_too_hot": AlarmType(
        "stop",
        "Two rejected dry-bulb readings in a row are over `max_dry_bulb`",
        "Compare the probe with a thermometer. The heat returns when it reads true again.",
    ),
    "fan_stopped": AlarmType(
        "stop",
        "The fan has been told to run for 45 seconds, and its proof says no or is silent",
        "Restart the fan, or open the doors: a packed wet load heats itself within the hour. If"
        " the fan runs, check its airflow switch and that switch's link.",
    ),
    "no_feed": AlarmType(
        "stop",
        "A continuous dryer's feed is under `min_feed`, or cannot be proved",
        "Look at the hopper and the feeder, and isolate it before you reach in. The heat returns"
        " with the feed.",
        _FAN_ON,
    ),
    "exhaust_hot": AlarmType(
        "stop",
        "A continuous dryer's exhaust is over `max_exhaust_dry_bulb`",
        "See whether the feed has thinned or stopped. The heat returns when the exhaust has"
        " cooled.",
        _FAN_ON,
    ),
    "output_failed": AlarmType(
        "stop",
        "An output's link is down, or its device refuses the value",
        "Check the device's power and its link. curetwin asks for no heat until it answers.",
    ),
    "driven_twice": AlarmType(
        "stop",
        "Another curetwin drives this unit",
        "Remove the unit from one of the two site files, and restart that curetwin.",
    ),
    "fault": AlarmType(
        "stop",
        "The unit's controller raised an error. Other units go on",
        "Control the unit by hand, or stop the run and start it again. Please send curetwin's"
        " log to the maintainers.",
    ),
    "no_heat": AlarmType(
        "urgent",
        "The dry bulb has not answered the heat for `no_heat_after_s`, or `heater_on` stays off",
        "Check that the dry-bulb probe is in its place, then the fuel, pump, valve, fan, vent and"
        " doors. The heat is limited until the air warms, or until you acknowledge and say that"
        " you have checked the probe.",
    ),
    "heat_unexplained": AlarmType(
        "urgent",
        "In a dryer that uses its air once, the dry bulb is 4 °C over what the heat can make it",
        "Compare the dry-bulb probe with a thermometer. If it is right, look for a slipping fan"
        " belt, a blocked duct, or a valve that does not shut.",
    ),
    "boiler_cold": AlarmType(
        "urgent",
        "For 15 minutes the air has needed heat, and `water_in` has been less than 8 °C above it",
        "Fire up the boiler. The run carries on when the water is hot.",
    ),
    "vent_stuck": AlarmType(
        "urgent",
        "`vent_position` does not follow the command, or two probes show that the air does not",
        "Free the vent, check its motor, and see that the doors are shut. Work it by hand"
        " meanwhile.",
    ),
    "off_target": AlarmType(
        "urgent",
        "A bulb has been 2 °C off for 30 minutes, although its heater or vent had more to give",
        "Look at the heater, the vent and the doors.",
    ),
    "frozen": AlarmType(
        "urgent",
        "A probe's reading stands still while the air is made to move",
        "Restart or replace the probe. If it is sound, the heater or the vent is stuck.",
    ),
    "crossed": AlarmType(
        "urgent",
        "The wet bulb reads more than 1 °C above the dry bulb",
        "See whether the dry-bulb and wet-bulb probes are swapped, or one is broken or has fallen"
        " out. Acknowledge once you have put it back.",
    ),
    "dry_wick": AlarmType(
        "urgent",
        "A wet bulb reads higher than the load and the vent can make it",
        "Wet the wick and fill its reservoir. If it is wet, check the vent, the fan and the"
        " dry-bulb probe. The run carries on without the wet bulb. If all is well, acknowledge and"
        " say that you have checked the probe.",
    ),
    "astray": AlarmType(
        "urgent",
        "A humidity or exhaust probe reads what the air there cannot be",
        "Check the probe and its place, the vent and the doors. The run carries on without that"
        " probe, but the estimate may have been misled: enter a sample.",
    ),
    "disagree": AlarmType(
        "urgent",
        "`dry_bulb` and `dry_bulb_spare` are more than 3 °C apart",
        "Compare both probes with a thermometer. The hotter one is followed meanwhile.",
    ),
    "state_lost": AlarmType(
        "urgent",
        "No saved state could be used, so the unit is idle",
        "Look at the load, and start the run again if there was one. The damaged file is kept in"
        " the data folder.",
    ),
    "stale": AlarmType(
        "notice",
        "No reading has come for `stale_after_s`",
        "Check the probe, its wiring and its link. If it only reports seldom, allow it more time"
        " in the site file.",
    ),
    "bad_reading": AlarmType(
        "notice",
        "Only rejected readings have come for `stale_after_s`",
        "Check that the probe is in its place, its wiring, and whether it sends °C or °F."
        " Acknowledge only once a thermometer agrees with it.",
    ),
    "meter_stopped": AlarmType(
        "notice",
        "The fuel meter, or the coil's meter and probes, miss nearly all of the heat",
        "Check the meter and its link. The run carries on without it.",
    ),
    "estimate_lost": AlarmType(
        "notice",
        "The twin's numbers failed, and it began again from its last good estimate",
        "Look at the load and enter a sample.",
    ),
    "stage_overdue": AlarmType(
        "notice",
        "The stage has passed its time limit",
        "Look at the load and the heater. Enter a sample, advance, or let it run on.",
    ),
    "too_fast": AlarmType(
        "notice",
        "Timber dries faster than is safe for it",
        "Weigh a sample board. Mend leaks, slow the fans, or shade a solar kiln's roof.",
    ),
    "spoiling": AlarmType(
        "notice",
        "A layer of grain has used three quarters of its storage life, and has under 14 days left",
        "Probe that layer for warmth and a musty smell, and keep the fan on. If it is still wet,"
        " dry it with heat, or move it out.",
    ),
    "off_aim": AlarmType(
        "notice",
        "A continuous dryer's product stays off its moisture",
        "Enter a sample. If it agrees, change the feed or the recipe's dry bulb. A limit on the"
        " product or the exhaust may be holding the heat back.",
    ),
    "outage": AlarmType(
        "notice",
        "Control was off, or the clock jumped. Shown for an hour",
        "Look at the load. The lost time is not counted as drying.",
    ),
    "records_full": AlarmType(
        "notice",
        "Old records will soon be deleted to make room",
        "Download a backup from the page, under Season. If InfluxDB is away, bring it back.",
    ),
    "store_failing": AlarmType(
        "notice",
        "The disk takes no more",
        "Free some disk space. Control goes on, but would not survive a restart.",
    ),
}
_LABELS = {
    "dry_bulb": "dry-bulb probe",
    "dry_bulb_spare": "spare dry-bulb probe",
    "wet_bulb": "wet-bulb probe",
    "exhaust_dry_bulb": "exhaust probe",
    "exhaust_dry_bulb_2": "second exhaust probe",
    "exhaust_dry_bulb_3": "third exhaust probe",
    "ambient_dry_bulb": "outdoor thermometer",
    "ambient_humidity": "outdoor humidity probe",
    "water_in": "hot-water probe",
    "water_out": "return-water probe",
    "water_flow": "water meter",
    "air_flow": "airflow meter",
    "feed_rate": "feed meter",
    "weight": "scale",
    "moisture_db": "moisture probe",
    "moisture_wb": "moisture probe",
    "feed_moisture_db": "feed moisture probe",
    "fan_running": "fan's airflow switch",
    "emergency": "emergency switch",
    "heater_on": "heater's contact",
    "fuel_used": "fuel meter",
    "yellow": "colour camera",
}


@dataclass(frozen=True)
class Alarm:
    code: str
    text: str
    signal: str | None = None
    stops_heat: bool = False
    """By its type, or because it leaves no dry bulb to trust. The guard sets this and the rest."""
    latched: bool = False
    misleads: bool = False
    """Whether it is about a probe that the unit is steering by."""

    @property
    def advice(self) -> str:
        return ALARMS[self.code].advice

    @property
    def urgent(self) -> bool:
        return self.stops_heat or ALARMS[self.code].level != "notice" or self.misleads


def label(signal: str) -> str:
    """What a grower calls an input."""
    return _LABELS.get(signal, f"{signal.replace('_', ' ')} probe")


def span(seconds: float) -> str:
    """A length of time as a person would say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
