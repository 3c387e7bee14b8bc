"""A kiln and a bed to judge the controller on. They share no code and no drying law with the twin.

Each has `read() -> {signal: value}` and `step(outputs, seconds)`, as the rig expects.
"""

import random
from math import ceil, exp, log
from types import MappingProxyType

import numpy as np

from tests.support import weather
from tests.support.psychro import ratio_of, saturation_kpa, vapour_kpa, wet_bulb


def humidity_of(celsius, ratio):
    return vapour_kpa(ratio) / saturation_kpa(celsius)


def ratio_at(celsius, humidity):
    return ratio_of(humidity * saturation_kpa(celsius))


class Plant:
    """Probes with noise and a lasting offset, read to a tenth."""

    step_s = 60

    def __init__(self, signals, seed, outdoors):
        self.signals, self.random = signals, random.Random(seed)
        self.offsets = {name: self.random.uniform(-0.15, 0.15) for name in signals}
        self.outdoors = outdoors or weather.synthetic()
        self.seconds = 0.0
        self.air_c, percent = self.outdoors(0)[:2]
        self.ratio = ratio_at(self.air_c, percent / 100)
        self.exhaust = self.air_c, self.ratio
        self.heat_kw = self.heat_kwh = 0.0

    def read(self):
        air = {"": (self.air_c, self.ratio), "exhaust_": self.exhaust}
        true = dict(
            zip(
                ("ambient_dry_bulb", "ambient_humidity", "irradiance"),
                self.outdoors(self.seconds),
                strict=False,
            )
        )
        for place, (celsius, ratio) in air.items():
            true[f"{place}dry_bulb"] = celsius
            true[f"{place}wet_bulb"] = wet_bulb(celsius, ratio, celsius - 3, steps=6)
            true[f"{place}humidity"] = min(100 * humidity_of(celsius, ratio), 100)
        return {name: round(true[name] + self._error(name), 1) for name in self.signals}

    def step(self, outputs, seconds):
        steps = ceil(seconds / self.step_s)
        for _ in range(steps):
            outdoors_c, percent, *sun = self.outdoors(self.seconds)
            outdoors = outdoors_c, ratio_at(outdoors_c, percent / 100), sum(sun)
            self._step(outputs, outdoors, seconds / steps)
            self.seconds += seconds / steps
            self.heat_kwh += self.heat_kw * seconds / steps / 3600

    def _error(self, name):
        return (self.offsets[name] + self.random.gauss(0, 0.07)) * (6 if "humidity" in name else 1)


def wood_equilibrium(celsius, humidity):
    """Zuritz and others' isotherm."""
    kelvin = celsius + 273.15
    dryness = -kelvin * log(1 - min(humidity, 0.985)) / (0.13 * (1 - kelvin / 647.1) ** -6.46)
    return dryness ** (kelvin**0.75 / 110) / 100


class Kiln(Plant):
    """48 boards that differ in density, thickness and grain. Water diffuses from each one's core
    and leaves through a film, and the wood's temperature lags the air's.

    `daily_loss` is what green boards settle to losing in a day at 43 °C and 90 %. `spread` scales
    how far the boards differ. Bone-dry wood passes water `tail` times as readily as green wood.
    """

    step_s = 150
    BOARDS, NODES, SAMPLES = 48, 5, 6
    spray_takes_kj_kg = 2400  # cold water; steam that condenses gives heat

    def __init__(
        self,
        signals=("dry_bulb", "wet_bulb"),
        *,
        daily_loss,
        seed=0,
        moisture=0.6,
        biot=2.0,
        spread=1.0,
        tail=1.0,
        activation_k=4300.0,
        leak=0.04,
        collector_m2=0.0,
        heater_kw=27.0,
        outdoors=None,
    ):
        super().__init__(signals, seed, outdoors)
        draws = np.random.default_rng(seed).normal(size=(5, self.BOARDS))
        density, thickness, grain, green = np.exp(
            spread * draws[:4] * np.c_[[0.07, 0.05, 0.13, 0.07]]
        )
        green /= density
        self.wood = np.tile(moisture * green / green.mean(), (self.NODES, 1))
        self.ease = grain / (density * thickness**2)
        self.oven_error = 0.008 * spread * draws[4]  # a share of each board's oven-dry weight
        self.wood_c = self.core_c = self.air_c
        self.dry_kg = 4000 / (1 + moisture)
        self.biot, self.tail, self.activation_k, self.leak = biot, tail, activation_k, leak
        self.collector_m2, self.heater_kw = collector_m2, heater_kw
        slowest_mode = 1 / (1 / biot + 0.38)
        self.diffusion = daily_loss / 86400 / 0.42 / slowest_mode  # over the half thickness squared
        self.history = []

    @property
    def boards(self):
        return self.wood.mean(0)

    @property
    def moisture(self):
        return float(self.wood.mean())

    @property
    def equilibrium(self):
        return wood_equilibrium(self.air_c, humidity_of(self.air_c, self.ratio))

    @property
    def worst_day(self):
        """The most moisture lost in any 24 hours."""
        hourly = self.history
        return max(a - b for a, b in zip(hourly, hourly[24:], strict=False))

    def sample(self):
        return self.moisture + self.random.gauss(0, 0.002)

    def sample_boards(self):
        """The same boards each time, each with the error of its oven-dry weight."""
        found = ((1 + self.boards) * (1 + self.oven_error) - 1)[: self.SAMPLES]
        return [round(each + self.random.gauss(0, 0.002), 4) for each in found.tolist()]

    def any_board(self):
        return self.random.choice(self.boards.tolist()) + self.random.gauss(0, 0.005)

    def _step(self, outputs, outdoors, seconds):
        if self.seconds >= 3600 * len(self.history):
            self.history.append(self.moisture)
        outdoors_c, outdoor_ratio, sun = outdoors
        fan = max(outputs.get("fan", 1.0), 0.03)
        flow, wood, wood_c = 8.5 * fan, self.wood, self.wood_c
        contact = flow * 1.08 * (1 - exp(-4.8 * fan**0.6 / (flow * 1.08)))
        warmth = exp(self.activation_k * (1 / 316.5 - 1 / (wood_c + 273.15)))
        diffusion = self.diffusion * warmth * self.ease
        film = diffusion / (1 / (self.biot * fan**0.5) + 0.5 / self.NODES)
        leaving = film * (wood[0] - wood_equilibrium(wood_c, humidity_of(wood_c, self.ratio)))
        readily = np.minimum(self.tail + (1 - self.tail) / 0.3 * wood[1:], 1.0)
        moved = seconds * self.NODES**2 * diffusion * readily * (wood[1:] - wood[:-1])
        wood[:-1] += moved
        wood[1:] -= moved
        wood[0] -= seconds * self.NODES * leaving
        board_kg = self.dry_kg / self.BOARDS
        water, given_kw = board_kg * float(leaving.sum()), contact * (self.air_c - wood_c)
        capacity = self.dry_kg * (1.3 + 4.19 * self.history[-1])
        self.wood_c += seconds * (given_kw - 2400 * water) / capacity
        self.core_c += (self.wood_c - self.core_c) * seconds / 1200
        self.exhaust = self.air_c - given_kw / (flow * 1.08), self.ratio + water / flow
        answering = board_kg * float(film.sum()) * 0.3 / self.ratio

        asked_kw = self.heater_kw * outputs.get("heater", 0.0)
        self.heat_kw += (asked_kw - self.heat_kw) * (1 - exp(-seconds / 200))
        fresh = 0.4 * fan * (self.leak + (1 - self.leak) * outputs.get("vent", 0.0) ** 1.3)
        spray, warmer = outputs.get("spray", 0.0) * 25 / 3600, self.air_c - outdoors_c
        sun_kw = self.collector_m2 * fan**0.5 * max(0.55 * sun - 5 * warmer, 0) / 1000
        spare_kw = self.heat_kw + 1.5 * fan + sun_kw - given_kw - self.spray_takes_kj_kg * spray
        spare_kw -= (0.1 + 1.02 * fresh) * warmer
        self.air_c += seconds * spare_kw / (600 + seconds * contact)
        spare = water + spray - fresh * (self.ratio - outdoor_ratio)
        self.ratio += seconds * spare / (45 + seconds * (answering + fresh))
        self.ratio = min(self.ratio, ratio_at(self.air_c, 0.99))


def corn_equilibrium(celsius, humidity):
    """Chung and Pfost's isotherm."""
    humidity = min(max(humidity, 0.01), 0.995)
    return max(0.33872 - 0.05897 * log(-(celsius + 30.205) * log(humidity)), 0.01)


def corn_humidity(celsius, moisture):
    return exp(-exp((0.33872 - moisture) / 0.05897) / (celsius + 30.205))


def corn_storage_days(celsius, moisture):
    """Steele's multipliers for temperature and moisture, as Thompson gave them."""
    warmth = 32.3 * exp(-3.48 * (1.8 * min(celsius, 32) + 32) / 60)
    percent = max(100 * moisture, 14)
    return 230 / 24 * warmth * 0.103 * (exp(455 / percent**1.53) - 0.00845 * percent + 1.558)


class Bed(Plant):
    """Corn that follows Page's law, in thin layers that the air leaves at their temperature.

    At `rate` 1, a thin layer at 60 °C is halfway to equilibrium in 2.84 h, as in Thompson's law.
    """

    step_s = 15
    LAYERS = 16
    HEATER_KW, FAN_KW, REWETTING = 185.0, 0.9, 0.0

    def __init__(
        self,
        signals,
        *,
        rate=1.0,
        seed=0,
        page=0.65,
        airflow=1.0,
        depth_m=0.6,
        moisture_wb=0.22,
        outdoors=None,
    ):
        super().__init__(signals, seed, outdoors)
        self.first = moisture_wb / (1 - moisture_wb)
        self.layers = [self.first] * self.LAYERS
        self.grain_c = [self.air_c] * self.LAYERS
        self.layer_kg = 600 * 10 * depth_m / self.LAYERS
        self.rate, self.page, self.flow = rate, page, 3.2 * airflow
        self.hottest_c = self.air_c
        self.fan_h, self.spent = 0.0, [0.0] * self.LAYERS

    @property
    def mean_wb(self):
        return self.moisture / (1 + self.moisture)

    @property
    def wettest_wb(self):
        return max(self.layers) / (1 + max(self.layers))

    @property
    def moisture(self):
        return sum(self.layers) / self.LAYERS

    def _step(self, outputs, outdoors, seconds):
        outdoors_c, outdoor_ratio, _ = outdoors
        fan, asked_kw = outputs.get("fan", 1.0), self.HEATER_KW * outputs.get("heater", 0.0)
        flow, self.fan_h = self.flow * max(fan, 0.005), self.fan_h + fan * seconds / 3600
        self.heat_kw += (asked_kw - self.heat_kw) * (1 - exp(-seconds / 60))
        returned = 1 - outputs.get("vent", 1.0)
        self.ratio = outdoor_ratio + returned * (self.exhaust[1] - outdoor_ratio)
        mixed_c = outdoors_c + returned * (self.exhaust[0] - outdoors_c)
        carried = flow * (1.006 + 1.86 * self.ratio)
        spare_kw = self.heat_kw + self.FAN_KW * fan - carried * (self.air_c - mixed_c)
        self.air_c += seconds * spare_kw / (100 + seconds * carried)

        celsius, ratio = self.air_c, self.ratio
        for layer, moisture in enumerate(self.layers):
            grain_c, carried = self.grain_c[layer], flow * (1.006 + 1.86 * ratio)
            lost = self._drying(moisture, grain_c, ratio, flow)
            capacity = self.layer_kg * (1.45 + 4.19 * moisture)
            spare_kw = carried * (celsius - grain_c) - (2501 - 2.33 * grain_c) * lost
            self.grain_c[layer] = celsius = grain_c + seconds * spare_kw / (
                capacity + seconds * carried
            )
            self.layers[layer] -= seconds * lost / self.layer_kg
            ratio += lost / flow
            self.spent[layer] += seconds / 86400 / corn_storage_days(celsius, moisture)
        self.exhaust = celsius, ratio
        self.hottest_c = max(self.hottest_c, *self.grain_c)
        if outputs.get("stir"):
            for values in (self.layers, self.grain_c):
                mean = sum(values) / self.LAYERS
                values[:] = [value + (mean - value) * seconds / 200 for value in values]

    def _drying(self, moisture, celsius, ratio, flow):
        """kg/s, and no more than takes the air to equilibrium with the grain."""
        settled = corn_equilibrium(celsius, humidity_of(celsius, ratio))
        room = flow * (ratio_at(celsius, corn_humidity(celsius, moisture)) - ratio)
        if moisture <= settled:
            sorbed = max(self.REWETTING * self.layer_kg * (moisture - settled), room)
            return min(flow * (ratio_at(celsius, 1.0) - ratio), sorbed, 0.0)
        left = min((moisture - settled) / max(self.first - settled, moisture - settled), 0.97)
        halvings = log(left) / log(0.5)
        pace = self.rate * exp(0.035 * (celsius - 60)) / (2.84 * 3600)
        per_s = log(2) * self.page * pace * halvings ** (1 - 1 / self.page)
        return min(self.layer_kg * per_s * (moisture - settled), max(room, 0.0))


class Bin(Bed):
    """3 m of the same corn under a small fan, in autumn. Dry grain takes water back from damp air.

    At `airflow` 1 it has 1.5 cfm for each bushel, as `NAMEPLATE` says.
    """

    step_s = 600
    LAYERS = 20
    HEATER_KW, FAN_KW, REWETTING = 4.0, 0.6, 1 / (48 * 3600)
    NAMEPLATE = MappingProxyType(
        {"area_m2": 10, "depth_m": 3, "airflow_m3_h": 2170, "fan_kw": 0.6, "heater_kw": 0}
    )

    def __init__(self, signals, *, airflow=1.0, moisture_wb=0.2, seed=0, outdoors=None, **grain):
        grain |= {"airflow": airflow * 0.74 / 3.2, "depth_m": 3, "moisture_wb": moisture_wb}
        super().__init__(signals, seed=seed, outdoors=outdoors or weather.autumn(seed), **grain)
