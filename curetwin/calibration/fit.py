"""Robust least squares on the constants that a run can determine."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from curetwin.calibration import misfit, unknowns
from curetwin.calibration.course import Course
from curetwin.calibration.misfit import Weight
from curetwin.calibration.predict import predict
from curetwin.calibration.unknowns import Unknown
from curetwin.replay.loading import Loading
from twin.arrays import Array

FREE_SD = 3.0
"""Of the logarithm of a constant that is fitted: next to no opinion."""
TRIAL_SD = 0.5
"""Of all but the first constant, until it is known which of them the run can determine."""
LEFT_ALONE_SD = 0.2
"""How wrong what is not fitted may be. The intervals allow for it."""
DETERMINED_SD = 0.3
"""A constant is determined if its interval is within a factor of about two."""
ROUGH_SD = 0.8
"""For the first constant, the drying rate, even a rough figure is better than the book's."""
WET_BULB_ERROR = Unknown("wet_bulb_error", 1.0, LEFT_ALONE_SD)
"""°C by which the wet bulb of the entering air is off. It only widens the intervals: the daemon
will see the air through such probes too."""
NUDGE = 1e-4

Moves = Mapping[str, float]


class Fit(NamedTuple):
    moves: Moves
    """Of every unknown, from where the site file has it."""
    margins: Moves
    """Half the 95 % interval of each constant that is determined, as a logarithm."""


class Problem:
    def __init__(self, loading: Loading, course: Course, pressure_kpa: float) -> None:
        self.course, self._loading, self._pressure_kpa = course, loading, pressure_kpa
        self.constants = unknowns.constants(loading.settings, FREE_SD)
        self._others = unknowns.of_the_run(loading, course)

    def predictions(self, sets: Sequence[Moves]) -> dict[str, Array]:
        """What each probe would have read, a row for each set of moves."""
        every, settings = [*self.constants, *self._others], self._loading.settings
        plants = [unknowns.applied(settings, every, m).build(self._pressure_kpa) for m in sets]
        found = predict(plants, self.course, [m.get(WET_BULB_ERROR.name, 0.0) for m in sets])
        for name, readings in self.course.readings.items():
            error = np.array([[moves.get(f"{name}_error", 0.0)] for moves in sets])
            found[name] *= np.exp(readings.trust.gain * error)
            found[name] += readings.trust.offset * error
        return found

    def misses(self, sets: Sequence[Moves]) -> dict[str, Array]:
        """In units of each reading's usual noise."""
        found = self.predictions(sets)
        return {n: (found[n] - r.values) / r.noise for n, r in self.course.readings.items()}

    def solve(self, guess: Moves | None = None) -> Fit:
        trial = [c._replace(sd=TRIAL_SD) if i else c for i, c in enumerate(self.constants)]
        moves, _ = self._settle([*trial, *self._others], guess or self._scan())
        chosen = self._determined(moves)
        free = [*chosen, *self._others]
        moves, weights = self._settle(free, {each.name: moves[each.name] for each in free})
        return Fit(moves, self._margins(chosen, moves, weights))

    def _scan(self) -> Moves:
        """The drying rate may be out by a factor of a hundred, too far to feel the way."""
        first = self.constants[0]
        sets = [
            {first.name: move} for move in np.linspace(first.low, first.high, 25)[1:-1].tolist()
        ]
        sets.append({first.name: 0.0})
        costs = sum(
            min(each.shape[1], 20) * np.log(1 + np.nan_to_num(np.abs(each), nan=1e6).mean(axis=1))
            for each in self.misses(sets).values()
        )
        return sets[int(np.argmin(costs + np.array([abs(m[first.name]) for m in sets]) / FREE_SD))]

    def _settle(self, free: Sequence[Unknown], moves: Moves) -> tuple[Moves, dict[str, Weight]]:
        """Fit, learn the scatter from what is left, and fit again until that stays the same."""
        point = _Point(self, free, moves)
        weights = point.learn(None)
        for _ in range(5):
            point, before = self._descend(point, weights), weights
            weights = point.learn(weights)
            if all(_alike(weights[name], before[name]) for name in weights):
                break
        return point.moves, weights

    def _descend(self, start: "_Point", weights: Mapping[str, Weight]) -> "_Point":
        free = start.free
        if not free:
            return start
        points = {start.x.tobytes(): start}

        def at(x: Array) -> _Point:
            if x.tobytes() not in points:
                moves = {each.name: float(move) for each, move in zip(free, x, strict=True)}
                points[x.tobytes()] = _Point(self, free, moves)
            return points[x.tobytes()]

        found = least_squares(
            lambda x: at(x).residuals(weights),
            start.x,
            lambda x: at(x).jacobian(weights),
            bounds=([each.low - NUDGE for each in free], [each.high + NUDGE for each in free]),
            ftol=2e-3,
            xtol=1e-4,
            max_nfev=25,
        )
        return at(found.x)

    def _determined(self, moves: Moves) -> list[Unknown]:
        """In the kind's order, each constant that leaves itself and those before it well known."""
        point = _Point(self, [*self.constants, *self._others], moves)
        weights = point.learn(point.learn(None))
        chosen: list[Unknown] = []
        limits: list[float] = []
        for constant in self.constants:
            spread = point.spread([*chosen, constant], self._others, weights)
            limit = ROUGH_SD if constant == self.constants[0] else DETERMINED_SD
            if np.all(spread <= [*limits, limit]):
                chosen.append(constant)
                limits.append(max(1.2 * spread[-1], DETERMINED_SD))
        return chosen

    def _margins(self, chosen: list[Unknown], moves: Moves, weights: dict[str, Weight]) -> Moves:
        point = _Point(self, [*self.constants, *self._others, WET_BULB_ERROR], moves)
        spread = point.spread(chosen, self._others, weights)
        students_t = float(stdtrit(min(weight.freedom for weight in weights.values()), 0.975))
        return {each.name: students_t * float(sd) for each, sd in zip(chosen, spread, strict=True)}


class _Point:
    """The misses at one set of moves and a nudge along each unknown, from one run of the model."""

    def __init__(self, problem: Problem, free: Sequence[Unknown], moves: Moves) -> None:
        self.free = list(free)
        self.moves = {each.name: moves.get(each.name, 0.0) for each in free}
        self.x = np.array(list(self.moves.values()))
        self._sd = np.array([each.sd for each in free])
        nudged = [self.moves | {name: move + NUDGE} for name, move in self.moves.items()]
        self._misses = problem.misses([self.moves, *nudged])

    def residuals(self, weights: Mapping[str, Weight]) -> Array:
        misses = [weights[name].weigh(each[0]) for name, each in self._misses.items()]
        return np.concatenate([*misses, self.x / self._sd])

    def jacobian(self, weights: Mapping[str, Weight]) -> Array:
        return np.concatenate([*self._slopes(weights).values(), np.diag(1 / self._sd)])

    def learn(self, weights: Mapping[str, Weight] | None) -> dict[str, Weight]:
        spent = dict.fromkeys(self._misses, 0.0)
        if weights:
            jacobian = self.jacobian(weights)
            covariance = np.linalg.inv(jacobian.T @ jacobian)
            spent = {n: np.sum(s @ covariance * s) for n, s in self._slopes(weights).items()}
        return {name: misfit.learn(each[0], spent[name]) for name, each in self._misses.items()}

    def spread(
        self, chosen: Sequence[Unknown], others: Sequence[Unknown], weights: Mapping[str, Weight]
    ) -> Array:
        """The σ of each chosen constant, were only those and the others fitted."""
        fitted = [self.free.index(each) for each in (*chosen, *others)]
        slopes = np.concatenate(list(self._slopes(weights).values()))
        moving, fixed = slopes[:, fitted], np.delete(slopes, fitted, axis=1)
        covariance = np.linalg.inv(moving.T @ moving + np.diag(self._sd[fitted] ** -2.0))
        passed_on = LEFT_ALONE_SD * covariance @ moving.T @ fixed
        return np.sqrt(np.diag(covariance + passed_on @ passed_on.T))[: len(chosen)]

    def _slopes(self, weights: Mapping[str, Weight]) -> dict[str, Array]:
        weighed = {name: weights[name].weigh(each) for name, each in self._misses.items()}
        return {name: (each[1:] - each[0]).T / NUDGE for name, each in weighed.items()}


def _alike(one: Weight, other: Weight) -> bool:
    worth = [each.scatter * math.sqrt(each.redundancy) for each in (one, other)]
    return math.isclose(*worth, rel_tol=0.2)
