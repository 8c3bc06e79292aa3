import numpy as np
import pytest

from mapower import Network
from mapower.limits import Limits
from mapower.paper.conic import Outcome
from mapower.paper.relaxation import Relaxation, chord, first_box, log_sinr_needed
from mapower.scenarios import random_drop


@pytest.mark.parametrize("seed", range(20))
def test_chord_meets_the_curve_at_the_edges_and_is_just_below_it_between(seed):
    b, u = np.sort(10 ** np.random.default_rng(seed).uniform(-4, 1, 2))
    r = np.linspace(b, u, 101)
    gap = np.log(np.expm1(r)) - chord(r, b, u)
    np.testing.assert_allclose(gap[[0, -1]], 0, atol=1e-12)
    assert (gap[1:-1] > 0).all()
    assert gap.max() <= (u - b) ** 2 / 8 * np.exp(b) / np.expm1(b) ** 2


@pytest.mark.filterwarnings("error")
def test_chord_of_a_point_and_of_a_huge_rate():
    assert chord(0.5, 0.5, 0.5) == pytest.approx(np.log(np.expm1(0.5)))
    assert log_sinr_needed(1000) == 1000


def test_first_box_ends_at_the_target_or_at_what_the_budget_allows():
    network = Network(np.ones((3, 1, 1)), 1.0, [[9], [0.5], [0]], 0.6)
    lower, upper = first_box(network, 0.01)
    np.testing.assert_allclose(lower, [[0.01], [0.01], [0]])
    np.testing.assert_allclose(upper, [[0.6], [np.log(1.5)], [0]])


@pytest.mark.parametrize("seed", range(10))
def test_bound_is_below_the_power_of_any_rates_in_the_box_and_tightens(seed):
    rng = np.random.default_rng(seed)
    gain, power = random_drop(3, 2, side=8, seed=seed).gain, rng.uniform(0.01, 0.1, (2, 3))
    rate = Network(gain, 0.01, 1.5, 0).rate(power)
    relaxation = Relaxation(Network(gain, 0.01, 1.5, rate.sum(axis=0)))
    below, above = rng.random((2, 2, 3))
    bounds = [
        relaxation.solve_in(rate * (1 - size * below), rate * (1 + size * above), Limits()).value
        for size in (0.9, 0.1, 1e-5)
    ]
    assert bounds[0] < bounds[1] < bounds[2] <= power.sum() * (1 + 1e-7)
    assert bounds[2] == pytest.approx(power.sum(), rel=1e-3)


@pytest.mark.parametrize(("b", "u"), [(0.1, 0.2), (0.5, 0.6)], ids=["too low", "too high"])
def test_a_box_without_feasible_rates_is_infeasible(b, u):
    relaxation = Relaxation(Network([[[1, 2], [2, 1]]] * 2, 0.1, 1.5, 0.6))
    answer = relaxation.solve_in(np.full((2, 2), b), np.full((2, 2), u), Limits())
    assert answer.outcome is Outcome.INFEASIBLE
