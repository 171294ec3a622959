import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import tracking
from tracking import MSP
from tracking.estimators.lasso import lasso
from tracking.estimators.problem import Problem
from tracking.estimators.validation import cross_validate
from tracking.studies.experiments import ESTIMATORS
from tracking.studies.scenarios import simulate

ALL = list(ESTIMATORS.values())
TUNABLE = [model for model in ALL if model is not tracking.SpikeSlabLasso]
X, y = simulate(2, 100, 50, seed=3)


@pytest.mark.parametrize("model", ALL)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(model):
    results = check_estimator(model(cv=3) if model in TUNABLE else model(), on_fail=None)
    assert [(each["check_name"], each["exception"]) for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize("model", TUNABLE)
def test_a_path_equals_separate_fits_and_leaves_the_estimator_unfitted(model):
    alphas, coefs = (estimator := model()).path(X, y)
    assert coefs.shape == (50, 100) and not coefs[:, 0].any() and not hasattr(estimator, "n_features_in_")
    for i in (10, 40, 60):
        np.testing.assert_allclose(coefs[:, i], model(alphas[i]).fit(X, y).coef_, atol=1e-6)
    np.testing.assert_allclose(model().path(X, y, alphas[[60, 10]]).coefs, coefs[:, [60, 10]], atol=1e-6)


@pytest.mark.parametrize("model", TUNABLE)
def test_names_and_exact_counts_in_a_grid_search_over_a_pipeline(model):
    frame = pd.DataFrame(X).add_prefix("v")
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), model())
    search = GridSearchCV(pipeline, {f"{model.__name__.lower()}__n_nonzero": [1, 8]}, cv=3).fit(frame, y)
    names = search.best_estimator_[-1].get_feature_names_selected()
    assert len(names) == 8 and {"v2", "v3"} <= set(names)


@pytest.mark.parametrize(
    "model", [MSP, tracking.LLA, tracking.CappedL1, tracking.SCAD, tracking.MCP, tracking.SpikeSlabLasso]
)
def test_running_out_of_steps_warns(model):
    twins = X + 10 * X[:, [30]]
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        model(**({"alpha": 0.003} if model in TUNABLE else {}), max_iter=1).fit(
            twins, y + 10 * twins[:, 1:4].sum(axis=1)
        )


def test_cross_validation_against_scikit_learns():
    ours = cross_validate(lasso, Problem(X, y), 10)
    alphas = ours.alphas[:60:20]
    theirs = [-cross_val_score(tracking.Lasso(a), X, y, cv=KFold(10), scoring="neg_mean_squared_error") for a in alphas]
    np.testing.assert_allclose(ours.errors[:60:20], np.mean(theirs, axis=1))
    np.testing.assert_allclose(ours.standard_errors[:60:20], np.std(theirs, axis=1, ddof=1) / np.sqrt(10))
    assert tracking.Lasso(cv=KFold(10)).fit(X, y).alpha_ == tracking.Lasso().fit(X, y).alpha_


def test_cross_validation_goes_below_its_grid_when_there_is_little_noise():
    model = MSP("cv").fit(X, X[:, 8] + 0.01 * X[:, 20] + 1e-3 * np.random.default_rng(0).normal(size=100))
    assert np.flatnonzero(model.coef_).tolist() == [8, 20]


def test_msps_steps_are_nested_and_start_from_the_lasso_at_first_alpha():
    sets = [set(each) for each in MSP(0.001, first_alpha=0.004).fit(X, y).active_sets_]
    theirs = linear_model.LassoLars(0.004).fit(StandardScaler().fit_transform(X), y / y.std()).coef_
    assert sets[0] == set(np.flatnonzero(np.abs(theirs) > 1e-12)) > sets[-1] == {1, 2, 3, 49}
    assert sorted(sets, reverse=True) == sets


@pytest.mark.parametrize(("n", "p", "runs"), [(100, 50, 100), (100, 200, 300), (200, 4000, 20)])
@pytest.mark.parametrize("scenario", [1, 2])
def test_untuned_msp_finds_the_true_model(scenario, n, p, runs):
    fits = [MSP().fit(*simulate(scenario, n, p, 0, run)) for run in range(runs)]
    assert np.mean([np.flatnonzero(fit.coef_).tolist() == [1, 2, 3, p - 1] for fit in fits]) >= 0.95
    assert np.mean([fit.noise_ for fit in fits]) == pytest.approx(1, abs=0.04)


def test_untuned_msp_ignores_units_and_copes_with_no_signal_no_noise_and_many_effects():
    rng = np.random.default_rng(0)
    units = 10 ** rng.uniform(-6, 6, 50)
    np.testing.assert_allclose(
        MSP().fit(X * units + 3 * units, y * 1e-5).coef_ * units * 1e5, MSP().fit(X, y).coef_, atol=1e-7
    )
    Z = rng.normal(size=(200, 400))
    assert not MSP().fit(Z, rng.normal(size=200)).coef_.any()
    assert np.flatnonzero(MSP().fit(Z, Z[:, 7] - Z[:, 9]).coef_).tolist() == [7, 9]
    assert np.flatnonzero(MSP().fit(Z, Z[:, :25].sum(axis=1) + rng.normal(size=200)).coef_).tolist() == list(range(25))


@pytest.mark.parametrize("model", [MSP("often"), MSP(first_alpha=-1), tracking.SCAD(gamma=2), tracking.Lasso(cv=1)])
def test_bad_parameters(model):
    with pytest.raises(tracking.InputError, match="Use a"):
        model.fit(X, y)
