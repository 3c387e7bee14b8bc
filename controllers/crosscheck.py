"""Temperature probes checked against each other and against the heater."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controllers.alarms import Alarm, span
from controllers.vetting import MOVES_PER_C, Probes

SUSPECT_AFTER_S = 600.0
TRIAL_S = 900.0
TRIAL_STEP = 0.2
"""A dry bulb that has stopped moving is tried with this change of heat, which a live one shows."""
FOLLOWERS = ("dry_bulb_spare", "exhaust_dry_bulb")
CROSSED_C = 1.0
DISAGREE_C = 3.0


@dataclass(frozen=True)
class Crosscheck:
    usual_heater: float = 0.0
    """Averaged over the minutes before the dry bulb last moved."""
    pushed_c: float = 0.0
    """How far the heater's change since then would have moved a plant with no losses."""
    trial_s: float | None = None
    dry_bulb_then: Mapping[str, float] = field(default_factory=dict)
    """When each of the followers last moved."""
    crossed_s: float = 0.0
    apart_s: float = 0.0

    @property
    def trial_heater(self) -> float | None:
        """What the heater should give in place of the loop's demand, if a trial is on."""
        if self.trial_s is None or self.trial_s >= TRIAL_S:
            return None
        lower = self.usual_heater >= TRIAL_STEP * 0.75
        return max(self.usual_heater + (-TRIAL_STEP if lower else TRIAL_STEP), 0.0)


def watch_stillness(
    last: Crosscheck, probes: Probes, heater: float, full_heat_c_s: float, seconds: float
) -> Crosscheck:
    """Follow a dry bulb that repeats itself. A steady plant on a coarse probe does so too."""
    probe = probes.get("dry_bulb")
    if probe is None or probe.still_s == 0 or probe.age_s > probe.still_s / 2:
        usual = last.usual_heater + (heater - last.usual_heater) * seconds / (seconds + 300)
        if probe is not None and probe.still_s and last.trial_s is not None:
            return last
        return replace(last, usual_heater=usual, pushed_c=0.0, trial_s=None)
    if last.trial_s is not None:
        return replace(last, trial_s=last.trial_s + seconds)
    pushed_c = last.pushed_c + (heater - last.usual_heater) * full_heat_c_s * seconds
    noisy = probe.jitter > 0.25
    others_move = any(p.still_s < probe.still_s / 2 for n, p in probes.items() if n in MOVES_PER_C)
    pushed = abs(pushed_c) > 1.0 and (others_move or noisy)
    suspect = probe.still_s >= SUSPECT_AFTER_S * (1 if pushed else 3) and (pushed or noisy)
    return replace(last, pushed_c=pushed_c, trial_s=0.0 if suspect else None)


def check(
    last: Crosscheck, probes: Probes, values: Mapping[str, float], seconds: float
) -> tuple[Crosscheck, list[Alarm], set[str]]:
    """The alarms, and the signals not to trust."""
    then = dict(last.dry_bulb_then)
    dry_bulb = values.get("dry_bulb")
    frozen = set()
    if dry_bulb is not None and last.trial_s is not None and last.trial_s >= TRIAL_S:
        frozen.add("dry_bulb")
    for name in FOLLOWERS:
        if name in values and dry_bulb is not None:
            probe = probes[name]
            if probe.still_s == 0 or name not in then:
                then[name] = dry_bulb
            allowed_c = 1.0 + 3 * min(abs(probe.change) or 1.0, 1.0)
            if probe.still_s >= 2700 and abs(dry_bulb - then[name]) > allowed_c:
                frozen.add(name)
    alarms = [frozen_alarm(name, probes) for name in sorted(frozen)]
    values = {name: value for name, value in values.items() if name not in frozen}

    apart_c = _gap(values, "dry_bulb", "dry_bulb_spare")
    apart_s = last.apart_s + seconds if abs(apart_c) > DISAGREE_C else 0.0
    if apart_s >= 300:
        text = f"The two dry-bulb probes are {abs(apart_c):.1f} °C apart"
        alarms.append(Alarm("disagree", text, "dry_bulb_spare"))

    hottest = entering_dry_bulb(values)
    over_c = values["wet_bulb"] - hottest if "wet_bulb" in values and hottest is not None else 0.0
    crossed_s = last.crossed_s + seconds if over_c > CROSSED_C else 0.0
    distrusted = frozen
    if crossed_s >= 180 or over_c > 2 * CROSSED_C:
        text = f"The wet bulb reads {over_c:.1f} °C above the dry bulb"
        alarms.append(Alarm("crossed", text, "wet_bulb"))
        distrusted = frozen | {"wet_bulb"} | (set() if _vouched_for(values) else {"dry_bulb"})
    return (
        replace(last, dry_bulb_then=then, crossed_s=crossed_s, apart_s=apart_s),
        alarms,
        distrusted,
    )


def entering_dry_bulb(values: Mapping[str, float]) -> float | None:
    """The main probe, or the spare where that is missing or the spare is clearly hotter."""
    if "dry_bulb" not in values or _gap(values, "dry_bulb_spare", "dry_bulb") > DISAGREE_C:
        return values.get("dry_bulb_spare")
    return values["dry_bulb"]


def frozen_alarm(name: str, probes: Probes) -> Alarm:
    return Alarm("frozen", f"{name} has not moved for {span(probes[name].still_s)}", name)


def _vouched_for(values: Mapping[str, float]) -> bool:
    """Whether a third probe says that the dry bulb is not reading low."""
    return any(name in values and _gap(values, name, "dry_bulb") < 0.5 for name in FOLLOWERS)


def _gap(values: Mapping[str, float], name: str, other: str) -> float:
    return values[name] - values[other] if name in values and other in values else 0.0
