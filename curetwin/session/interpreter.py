"""Turns an order into a command for the tick. Refuses a slip, and warns of a risk."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from adapters.section import InputError, choices
from controllers.recipe import Recipe
from controllers.state import State
from controllers.steering import commands, schedule
from controllers.steering.commands import Command
from controllers.unit import Unit
from curetwin.session import aims, samples
from curetwin.session.orders import Order
from curetwin.site import proportions
from curetwin.site.kinds import UnitSettings


class Standing(NamedTuple):
    state: State
    unit: Unit
    loaded: UnitSettings
    """The site file's settings, with the run's own load."""


class Interpreter:
    """For one order. It changes nothing: the caller queues the command."""

    def __init__(
        self, now: Standing, settings: UnitSettings, rewire: Callable[[Unit], Unit], next_run: int
    ) -> None:
        self.warnings: list[str] = []
        self._state, self._unit, self._loaded = now
        self._settings, self._rewire, self._next_run = settings, rewire, next_run

    def command(self, order: Order) -> tuple[Command, UnitSettings]:
        """Also gives the settings with the load that it leaves."""
        assert order.do != "status"
        boards, oven_dry = tuple(order.boards or ()), tuple(order.oven_dry_weights or ())
        command, was = Command(order.do, boards=boards, oven_dry=oven_dry), self._unit
        if why := commands.refusal(self._state, command, was):
            raise InputError(why)
        command = replace(command, values=self._values(order), unit=self._unit, replaces=was)
        after = commands.obey(self._state, command, self._unit)
        if order.do in ("set", "goto", "advance", "change") and after.active:
            self.warnings += aims.risks(order, after, self._unit)
        elif order.do == "advance":
            self._warn_if_wet()
        elif order.do == "manual" and after.manual.get("heater") and not after.manual["fan"]:
            self.warnings.append("The fan is off, so there will be no heat.")
        if order.load_kg and any(proportions.of_load(self._loaded)):
            self.warnings.append(
                f"A load of {order.load_kg:,.0f} kg does not fit this plant's air, heat or size."
                " Check the weight and its unit, and correct the run if it is wrong."
            )
        return command, self._loaded

    def _values(self, order: Order) -> dict[str, float]:
        state, unit, loaded = self._state, self._unit, self._loaded
        match order.do:
            case "start":
                return self._start(order)
            case "change":
                return self._change(order)
            case "goto":
                assert order.stage is not None
                return {"stage": self._stage(order.stage)}
            case "set":
                aims.check(order, state, unit, loaded)
            case "sample":
                self.warnings += samples.check(order, state, loaded)
                return samples.measured(order)
            case "unload":
                self.warnings += samples.check_unloaded(order, state, loaded)
                return samples.measured(order)
            case "acknowledge" if order.confirm:
                return {"checked": 1.0}
            case "note":
                return {}
            case "manual":
                for name in order.given.keys() - set(loaded.dialect.outputs):
                    raise InputError(f"this unit has no {name}")
        return order.given

    def _start(self, order: Order) -> dict[str, float]:
        values: dict[str, float] = {"run": self._next_run}
        loaded = self._settings.with_load(order.load_kg, order.dry_basis)
        recipe = self._recipe(order.recipe, loaded)
        described = order.load_kg or order.dry_basis or order.water_removed is not None
        if recipe.same_load and self._state.last_run and not described:
            values["same_load"], loaded = 1.0, self._loaded
        elif recipe.same_load and not described:
            self.warnings.append("No earlier run is known, so the load is taken to be fresh.")
        self._load(loaded, recipe)
        if order.stage is not None:
            values["stage"] = self._stage(order.stage)
        if order.water_removed is not None:
            if loaded.weight_kg is None:
                raise InputError("a continuous dryer has no load to join; leave out water_removed")
            values["water_removed"] = order.water_removed
        return values

    def _change(self, order: Order) -> dict[str, float]:
        assert self._state.run
        recipe, index = self._unit.recipe, self._state.run.progress.stage
        name, loaded = recipe.stages[index].name, self._loaded
        samples.check_correction(order, loaded)
        loaded = loaded.with_load(order.load_kg, order.dry_basis)
        self._load(loaded, recipe if order.recipe is None else self._recipe(order.recipe, loaded))
        if order.stage is not None:
            return {"stage": self._stage(order.stage)}
        if self._unit.recipe == recipe:
            return {"stage": index}
        if not _named(self._unit.recipe, name):
            names = ", ".join(dict.fromkeys(stage.name for stage in self._unit.recipe.stages))
            raise InputError(f"{order.recipe} has no {name} stage; give a stage too: {names}")
        return {"stage": self._stage(name)}

    def _recipe(self, name: str | None, loaded: UnitSettings) -> Recipe:
        # A command may name no other file than those that the site's owner has put on offer.
        offered = self._settings.recipes_on_offer()
        if name is not None and name not in offered and not loaded.write_recipe(name):
            alike = (each for each in offered if _plain(each) == _plain(name))
            if (found := next(alike, None)) is None:
                raise InputError(f"no such recipe; {choices(name, offered)}")
            name = found
        return loaded.read_recipe(self._unit.pressure_kpa, name)

    def _load(self, loaded: UnitSettings, recipe: Recipe) -> None:
        self._loaded = loaded
        self._unit = self._rewire(loaded.unit(self._unit.pressure_kpa, recipe))

    def _stage(self, wanted: int | str) -> int:
        """Of several with one name, the first that is as warm as the air is now."""
        stages = self._unit.recipe.stages
        if named := _named(self._unit.recipe, str(wanted)) if isinstance(wanted, str) else []:
            air_c = (self._state.senses.dry_bulb or 0.0) - 0.5
            return next((i for i in named if stages[i].climate.dry_bulb >= air_c), named[-1])
        if str(wanted).strip() in map(str, range(len(stages))):
            return int(wanted)
        names = dict.fromkeys(stage.name for stage in stages)
        raise InputError(
            f"no such stage; {choices(wanted, names)}, or a number from 0 to {len(stages) - 1}"
        )

    def _warn_if_wet(self) -> None:
        if (run := self._state.run) and run.estimate:
            stage = self._unit.recipe.stages[run.progress.stage]
            if stage.gates and not schedule.is_ready(stage, run.progress, run.estimate):
                self.warnings.append("This ends the run, though the load may not be dry.")


def _plain(recipe: str) -> str:
    """Its name as the page and the state show it, whatever its capitals."""
    return recipe.strip().casefold().removeprefix("recipes/").removesuffix(".toml")


def _named(recipe: Recipe, name: str) -> list[int]:
    name = name.strip().casefold()
    return [index for index, stage in enumerate(recipe.stages) if stage.name.casefold() == name]
