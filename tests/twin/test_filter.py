from dataclasses import replace

import numpy as np
import pytest

from tests.support.stock_filter import barn_job, stock_step
from twin import estimator
from twin.load import Trust


def steps(job, count):
    for _ in range(count):
        job = job._replace(estimate=estimator.step([job])[0])
    return job


def test_every_step_equals_stock_filterpy():
    job = barn_job(exhaust_c=45.0)
    for index in range(12):
        mean, covariance = stock_step(job)
        job = steps(job, 1)
        np.testing.assert_allclose(job.estimate.mean, mean, rtol=0, atol=1e-9)
        np.testing.assert_allclose(job.estimate.covariance, covariance, rtol=0, atol=1e-9)
        reading = job.estimate.seen.exhaust_dry_bulb + 0.3 * (-1) ** index
        job = job._replace(measured={"exhaust_dry_bulb": (reading, Trust(0.4, offset=0.2))})


def test_a_unit_gets_the_same_answer_alone_as_among_others():
    jobs = [barn_job(3000 + 100 * index, 42 + index / 10) for index in range(30)]
    jobs[3] = jobs[3]._replace(measured={})
    jobs[4] = jobs[4]._replace(measured={"weight": (3300.0, Trust(20.0))})
    for job, together in zip(jobs, estimator.step(jobs), strict=True):
        alone = estimator.step([job])[0]
        np.testing.assert_allclose(together.mean, alone.mean, rtol=0, atol=1e-9)
        np.testing.assert_allclose(together.covariance, alone.covariance, rtol=0, atol=1e-9)


def of_rank_one(covariance):
    return np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


@pytest.mark.parametrize("spoil", [np.zeros_like, np.negative, of_rank_one])
def test_a_singular_or_negative_covariance_is_survived(spoil):
    job = barn_job()
    job = job._replace(estimate=replace(job.estimate, covariance=spoil(job.estimate.covariance)))
    after = steps(job, 10).estimate
    assert after.seen.figures["water_removed"] == pytest.approx(0, abs=0.05)
    assert np.linalg.eigvalsh(after.covariance).min() > -1e-12


@pytest.mark.parametrize("wild", [0.0, 300.0, 1e30, float("nan")])
def test_a_wild_reading_barely_moves_the_estimate(wild):
    job = steps(barn_job(), 60)
    calm = steps(job, 1).estimate.seen.figures["water_removed"]
    upset = steps(job._replace(measured={"exhaust_dry_bulb": (wild, Trust(0.4))}), 1)
    assert upset.estimate.seen.figures["water_removed"] == pytest.approx(calm, abs=0.001)


def test_a_weighing_pulls_the_estimate_to_it_and_narrows_it():
    job = steps(barn_job()._replace(measured={}, seconds=900.0), 60)
    before = job.estimate
    weight = before.seen.figures["weight"] + 250
    after = steps(
        job._replace(measured={"weight": (weight, Trust(20.0))}, seconds=10.0), 1
    ).estimate
    assert after.seen.figures["weight"] == pytest.approx(weight, abs=25)
    assert after.sd["water_removed"] < before.sd["water_removed"] / 2
