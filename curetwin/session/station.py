"""One unit of a site between ticks: its state, its load, and the orders that wait."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

from adapters.section import InputError
from adapters.us_units import METRIC, Display
from controllers.state import State
from controllers.steering import commands
from controllers.steering.commands import Command
from controllers.unit import Unit
from curetwin.session import orders
from curetwin.session.interpreter import Interpreter, Standing
from curetwin.session.lookahead import Lookahead
from curetwin.session.message import Message, convert_texts, describe, tidy
from curetwin.session.orders import Order
from curetwin.session.samples import UnlikelyError
from curetwin.site.kinds import UnitSettings
from twin.moisture import wet_basis

MAX_WAITING = 50
MANUAL_LAPSES_S = 900.0
"""Manual control with no run ends at an outage longer than this."""
Wiring = Callable[[Unit], Unit]
Reply = dict[str, Any]

log = logging.getLogger(__name__)


def refused(error: str) -> Reply:
    """The reply to a command that was not even read."""
    return {"ok": False, "do": None, "error": error}


class Waiting(NamedTuple):
    order: Order | None
    """None for a command that is not the operator's."""
    command: Command
    after: Standing


class Station:
    """`loaded` is the site file's `settings` as the latest `start` or `change` changed them."""

    def __init__(
        self,
        name: str,
        settings: UnitSettings,
        pressure_kpa: float,
        rewire: Wiring | None = None,
        display: Display = METRIC,
    ) -> None:
        self.name = name
        self.settings = self.loaded = settings
        self.pressure_kpa, self.display = pressure_kpa, display
        self._rewire = rewire or (lambda unit: unit)
        self.unit = self._rewire(settings.unit(pressure_kpa))
        self.state = State()
        self.lookahead = Lookahead()
        self.last_run = 0
        self.waiting: list[Waiting] = []
        self.restored = 0
        """How many of those that wait came before a restart."""
        self.publish(None)

    @property
    def expected(self) -> Standing:
        """How the unit will stand once the orders that wait are obeyed."""
        return self.waiting[-1].after if self.waiting else self._standing

    @property
    def _standing(self) -> Standing:
        return Standing(self.state, self.unit, self.loaded)

    def publish(self, time: float | None) -> Message:
        """Bring `message` up to date with the state."""
        self.message = self.describe(self._standing, time)
        return self.message

    def describe(self, standing: Standing, time: float | None) -> Message:
        state, unit, loaded = standing
        message = {
            "time": time,
            "kind": self.settings.kind,
            **describe(unit, state),
            **self.lookahead.describe(unit, state),
            "load": {
                "load_kg": tidy(loaded.weight_kg),
                "initial_moisture_db": tidy(loaded.first_moisture_db),
            },
        }
        message["warnings"] += self.lookahead.warnings(message)
        return convert_texts(message, self.display)

    def command(self, payload: bytes) -> Reply:
        """Take an order for the next tick, or refuse it. Gives the reply."""
        try:
            return self.answer(orders.as_table(payload))
        except InputError as error:
            return refused(str(error))

    def answer(self, table: dict[str, Any]) -> Reply:
        """The same, for an order that has been read from its JSON."""
        reply: Reply = {"ok": True, "do": None, "error": None}
        reply |= {key: table[key] for key in ("do", "id") if isinstance(table.get(key), str)}
        try:
            order = orders.parse_order(table)
            if order.do == "status":
                return reply | {"state": self.message}
            warnings = self._take(order)
        except InputError as error:
            reply |= {"confirm": True} if isinstance(error, UnlikelyError) else {}
            return reply | {"ok": False, "error": self.display.text(str(error))}
        except Exception as error:  # No command may stop the daemon.
            log.exception("%s could not take a command", self.name)
            return reply | {"ok": False, "error": f"it failed with {type(error).__name__}"}
        return reply | {"warning": self.display.text(" ".join(warnings))} if warnings else reply

    def due(self, lost_s: float = 0.0) -> list[Waiting]:
        """Hand over the orders that wait, and load the unit as they leave it."""
        if lost_s > MANUAL_LAPSES_S:
            self._lapse(lost_s)
        _, self.unit, self.loaded = self.expected
        due, self.waiting, self.restored = self.waiting, [], 0
        self.lookahead.expired |= bool(due)
        return due

    def start_options(self) -> dict[str, Any]:
        moisture_db = self.settings.first_moisture_db
        return {
            "recipes": self.settings.recipes_on_offer(),
            "recipe": self.settings.recipe,
            "load_kg": self.settings.weight_kg,
            "initial_moisture_wb": wet_basis(moisture_db),
        }

    def _take(self, order: Order) -> list[str]:
        """Gives the warnings."""
        if len(self.waiting) >= MAX_WAITING and order.do != "stop":
            raise InputError(f"{MAX_WAITING} commands wait for the next tick; send it again then")
        reading = Interpreter(self.expected, self.settings, self._rewire, self.last_run + 1)
        command, loaded = reading.command(order)
        self._queue(order, command, loaded)
        self.last_run += order.do == "start"
        return reading.warnings

    def _queue(self, order: Order | None, command: Command, loaded: UnitSettings) -> None:
        unit = command.unit or self.expected.unit
        state = commands.obey(self.expected.state, command, unit)
        self.waiting.append(Waiting(order, command, Standing(state, unit, loaded)))

    def _lapse(self, lost_s: float) -> None:
        """Whoever left a heater on by hand did not mean it for days later."""
        state = self.waiting[self.restored - 1].after.state if self.restored else self.state
        # Someone who has given a command since the outage is in charge again.
        since = {each.command.do for each in self.waiting[self.restored :]}
        if state.phase == "manual" and not state.run and not since & {"manual", "stop", "resume"}:
            self._queue(None, Command("lapse", {"lost_s": lost_s}), self.expected.loaded)
