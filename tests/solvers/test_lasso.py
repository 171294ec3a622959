import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracking.estimators.problem import Problem
from tracking.solvers.lasso import weighted_lasso


def awkward_problem(rng, n, p, trouble):
    X = rng.normal(size=(n, p)) + rng.choice([0, 1, 4]) * rng.normal(size=(n, 1))
    y = X[:, :4].sum(axis=1) + rng.choice([0, 0.1, 1]) * rng.normal(size=n)
    for j in rng.choice(p, size=p // 3, replace=False):
        source = X[:, rng.integers(min(p, 6))]
        X[:, j] = {
            "none": X[:, j],
            "duplicate": source * rng.choice([1, -1, 3]),
            "constant": rng.choice([0, 0.1, 1e9]),
            "collinear": source + 10.0 ** -rng.integers(3, 12) * rng.normal(size=n),
            "sum": X[:, 0] + X[:, -1],
        }[trouble]
    return X, y


def worst_violation(X, y, penalty, coef, positive):
    """The optimality conditions, from the raw data."""
    varies = np.ptp(X, axis=0) > 0
    Z = np.where(varies, (X - X.mean(axis=0)) / np.where(varies, X.std(axis=0), 1), 0)
    target = (y - y.mean()) / y.std()
    gradient = Z.T @ (target - Z @ coef) / len(y)
    active = coef != 0
    idle = (gradient if positive else np.abs(gradient))[~active] - penalty[~active]
    moving = np.abs(gradient[active] - penalty[active] * np.sign(coef[active]))
    return max(idle.max(initial=0), moving.max(initial=0))


@settings(max_examples=250)
@given(
    seed=st.integers(0, 2**32 - 1),
    shape=st.sampled_from([(3, 8), (10, 5), (12, 400), (30, 30), (25, 3000), (80, 20), (60, 200)]),
    trouble=st.sampled_from(["none", "duplicate", "constant", "collinear", "sum"]),
    alpha=st.sampled_from([0.5, 0.05, 1e-3, 1e-5, 1e-8]),
    weighted=st.booleans(),
    positive=st.booleans(),
)
def test_optimality_conditions_hold_cold_and_warm(seed, shape, trouble, alpha, weighted, positive):
    rng = np.random.default_rng(seed)
    X, y = awkward_problem(rng, *shape, trouble)
    design = Problem(X, y).design
    coef, gradient = np.zeros(shape[1]), design.target.copy()
    for _ in range(2):
        penalty = np.full(shape[1], alpha * rng.uniform(0.5, 2))
        if weighted:
            penalty *= rng.lognormal(size=shape[1])
            penalty[rng.integers(shape[1], size=2)] = 0
            penalty[rng.integers(shape[1], size=2)] = np.inf
        assert weighted_lasso(design, penalty, positive, coef, gradient)
        assert worst_violation(X, y, penalty, coef, positive) < 1e-10 * (1 + np.abs(coef).sum())
        assert not coef[np.isinf(penalty)].any()
        assert not coef[np.ptp(X, axis=0) == 0].any()
        assert not positive or coef.min() >= 0


def test_no_penalty_is_least_squares():
    X, y = awkward_problem(np.random.default_rng(0), 50, 12, "none")
    problem = Problem(X, y)
    coef, intercept = problem.unscale(problem.lasso(0.0)[0])
    expected = np.linalg.lstsq(np.column_stack([X, np.ones(50)]), y)[0]
    assert [*coef, intercept] == pytest.approx(expected, abs=1e-9)


def test_the_active_set_stops_at_one_less_than_the_samples():
    rng = np.random.default_rng(1)
    coef, _, converged = Problem(rng.normal(size=(40, 500)), rng.normal(size=40)).lasso(1e-7)
    assert converged
    assert np.count_nonzero(coef) == 39
