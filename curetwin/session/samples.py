"""Judges what an operator has measured. The filter would all but ignore a slip, in silence."""

from statistics import fmean, median

from adapters.section import InputError
from controllers.sensing import lessons
from controllers.state import State
from curetwin.session.orders import Order
from curetwin.site.kinds import UnitSettings
from twin.kiln.boards import HasBoards
from twin.moisture import wet_basis

ODD, UNLIKELY = 1.6, 4.0
"""Factors between a sample and the estimate, beyond three of its σ: to warn at, and to refuse."""
UNLIKELY_BOARD = 2.5
"""A factor between one board and the middle one, each with 3 points added for its own error."""
CONFIRM = "Check it; if it is right, send it again with confirm"
DAMP_DB = 0.5
"""No product is unloaded wetter than this, even after a spray."""


class UnlikelyError(InputError):
    """It is taken if it comes again with `confirm`."""


def measured(order: Order) -> dict[str, float]:
    values = {"moisture_db": order.dry_basis, "weight": order.weight, "yellow": order.yellow}
    return {name: value for name, value in values.items() if value is not None}


def check_possible(order: Order, loaded: UnitSettings) -> None:
    first_db, load_kg = loaded.first_moisture_db, loaded.weight_kg
    if max([order.dry_basis or 0.0, *(order.boards or ())]) > 3 * first_db + 1:
        raise InputError("that is far wetter than the load began; write 12 % as 0.12")
    if order.weight and load_kg and not 0.3 / (1 + first_db) < order.weight / load_kg < 2:
        raise InputError(
            f"the load began at {load_kg:g} kg, and cannot have come to {order.weight:g} kg. Give"
            " the weight of the whole load"
        )


def check_unloaded(order: Order, state: State, loaded: UnitSettings) -> list[str]:
    """Refuses an `unload`, or gives its warnings."""
    check_possible(order, loaded)
    if (order.dry_basis or 0.0) > max(loaded.first_moisture_db, DAMP_DB):
        raise InputError("that is wetter than the load began; write 12 % as 0.12")
    run = state.last_run
    if not (run and run.learnt and lessons.came_out_wet(lessons.unloaded(run, measured(order)))):
        return []
    return [
        "By that, the load came out far wetter than the twin thought. So this run teaches nothing,"
        " and the next will wait for a look. If the figure is a slip, enter it again."
    ]


def check_correction(order: Order, loaded: UnitSettings) -> None:
    """Refuses a `change` that looks like tonnes for kg, or one basis for the other."""
    pairs = {
        "weight": (order.load_kg, loaded.weight_kg),
        "first moisture": (order.dry_basis, loaded.first_moisture_db),
    }
    for name, (new, old) in pairs.items():
        if new and old and (factor := max(new / old, old / new)) > UNLIKELY and not order.confirm:
            raise UnlikelyError(f"that {name} differs {factor:.0f}-fold from the run's. {CONFIRM}")


def check(order: Order, state: State, loaded: UnitSettings) -> list[str]:
    """Refuses a `sample`, or gives its warnings."""
    assert state.run
    if order.weight and loaded.weight_kg is None:
        raise InputError("a continuous dryer has no weight; give its product's moisture")
    if order.yellow is not None and "yellow" not in loaded.dialect.gates:
        raise InputError("only tobacco has a yellow share")
    if order.boards and not isinstance(loaded.build().load, HasBoards):
        raise InputError("this kind of unit has no sample boards")
    check_possible(order, loaded)
    if order.boards and not order.confirm:
        _check_boards(order.boards)
    if estimate := None if state.run.join else state.run.estimate:
        expected, sd = estimate.seen.figures["moisture_db"], estimate.sd["moisture_db"]
    elif loaded.weight_kg and not state.run.join:
        expected, sd = loaded.first_moisture_db, 0.0
    else:
        return []
    given_db = fmean(order.boards) if order.boards else order.dry_basis
    if not given_db or order.confirm:
        return []
    expected = max(expected, 0.01)
    nearest = min(max(given_db, expected / (1 + 3 * sd / expected)), expected + 3 * sd)
    factor = max(given_db / nearest, nearest / given_db)
    basis = "wet" if order.moisture_wb else "dry"
    given, known = (wet_basis(db) if order.moisture_wb else db for db in (given_db, expected))
    text = f"sample is {given:.1%} {basis} basis, and the estimate {known:.1%}"
    if factor > UNLIKELY:
        raise UnlikelyError(f"the {text}. {CONFIRM}")
    return [f"The {text}. Check that it stands for the whole load."] if factor > ODD else []


def _check_boards(boards: list[float]) -> None:
    """One slip would start the equalising, or hold it for days."""
    middle = median(boards)
    for number, board in enumerate(boards, 1):
        if not 1 / UNLIKELY_BOARD < (board + 0.03) / (middle + 0.03) < UNLIKELY_BOARD:
            raise UnlikelyError(
                f"board {number} is at {board:.1%}, and the others near {middle:.1%}. {CONFIRM}"
            )
