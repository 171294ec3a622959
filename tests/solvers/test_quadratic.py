import numpy as np
import pytest

from tracking.solvers.quadratic import Programme, solve, solve_capped

daqp = pytest.importorskip("daqp", reason="the peer solver has no wheels for this Python")


def random_programme(seed, k, days):
    """Each stock has two prices for selling and one for buying."""
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(days, k)) + rng.normal(size=(days, 3)) @ rng.normal(size=(3, k))
    held = rng.dirichlet(np.ones(k + 1))[:k] * (rng.random(k) < 0.8)
    lower, upper = np.full(k, 0.1 / k), np.full(k, rng.choice([1.5 / k, 1]))
    knots = np.column_stack([lower, held / 2, held, upper]).clip(lower[:, None], upper[:, None])
    slopes = np.sort(rng.normal(size=(k, 3)), axis=1) * rng.choice([0, 0.05])
    group = np.arange(k) % 4
    centre, band = np.bincount(group) / k, rng.choice([0, 0.02, 1])
    linear = rng.normal(size=k) / 50
    return Programme(returns.T @ returns / days, linear, knots, slopes, group, centre - band, centre + band), held


def objective(programme, weights):
    filled = (weights[:, None] - programme.knots[:, :-1]).clip(0, np.diff(programme.knots))
    return weights @ programme.hessian @ weights / 2 + programme.linear @ weights + (filled * programme.slopes).sum()


def by_daqp(programme, held, cap):
    """A variable for each piece of each stock's cost."""
    k, pieces = programme.slopes.shape
    lower, adding = programme.knots[:, 0], np.repeat(np.eye(k), pieces, axis=1)
    groups = (programme.group == np.arange(4)[:, None]) * 1.0
    buying = (programme.knots[:, :-1] >= held[:, None]).ravel() * 1.0
    rows = np.vstack([np.ones(k * pieces), groups @ adding, buying])
    spare = cap - (lower - held).clip(min=0).sum()
    low = np.r_[np.zeros(k * pieces), 1 - lower.sum(), programme.low - groups @ lower - 1e-12, -1]
    high = np.r_[np.diff(programme.knots).ravel(), 1 - lower.sum(), programme.high - groups @ lower + 1e-12, spare]
    hessian = adding.T @ programme.hessian @ adding + 1e-8 * np.eye(k * pieces)
    costs = adding.T @ (programme.hessian @ lower + programme.linear) + programme.slopes.ravel()
    filled, _, status, _ = daqp.solve(hessian, costs, rows, high, low, np.zeros(len(low), np.intc), primal_tol=1e-10)
    return lower + adding @ filled if status > 0 else None


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("k", "days", "cap"), [(8, 60, 9), (30, 32, 9), (30, 200, 0.4), (80, 300, 9)])
def test_the_weights_are_as_good_as_a_general_solvers(seed, k, days, cap):
    programme, held = random_programme(seed, k, days)
    ours, theirs = solve_capped(programme, held, held, cap), by_daqp(programme, held, cap)
    assert ours.sum() == pytest.approx(1, abs=1e-11)
    assert (programme.knots[:, 0] <= ours).all() and (ours <= programme.knots[:, -1]).all()
    assert (
        np.abs(programme.sums(ours) - (programme.low + programme.high) / 2) <= programme.high - programme.low + 1e-11
    ).all()
    if theirs is None:  # the other bounds force more than the cap
        assert (ours - held).clip(min=0).sum() > cap
    else:
        assert (ours - held).clip(min=0).sum() <= cap + 2e-9
        assert objective(programme, ours) == pytest.approx(objective(programme, theirs), abs=1e-7)


def test_bounds_that_cannot_be_met_give_nothing():
    programme, held = random_programme(0, 8, 60)
    programme.knots[:] = programme.knots.clip(max=0.1)
    assert solve(programme, held) is None
