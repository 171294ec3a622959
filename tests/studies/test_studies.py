import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.cli.app import main
from tracking.studies.experiments import Plan, run_study, scores
from tracking.studies.scenarios import simulate, true_coefficients


def test_the_scenarios_have_the_papers_covariances():
    X, y = simulate(2, 200_000, 12, seed=0)
    lags = np.abs(np.subtract.outer(range(11), range(11)))
    np.testing.assert_allclose(np.cov(X[:, 1:].T), 0.5**lags, atol=0.015)
    weights = np.linalg.lstsq(X[:, 1:], X[:, 0])[0]
    np.testing.assert_allclose(8 * weights, [3, 1, 1, 1, 1, 1, 0, 0, 0, 0, 7], atol=0.02)
    assert np.std(y - X @ true_coefficients(12)) == pytest.approx(1, abs=0.01)


def test_the_condition_against_its_population_value():
    # In scenario 1, X1 has unit variance and correlations 3/8, 1/8, 1/8 and 7/8 with the relevant variables.
    X, _ = simulate(1, 200_000, 12, seed=0)
    assert tracking.irrepresentable(X, true_coefficients(12)) == pytest.approx(12 / 8, abs=0.01)
    assert tracking.irrepresentable(X, true_coefficients(12) * np.r_[np.ones(11), -1]) == pytest.approx(2 / 8, abs=0.01)


def test_scores_by_hand():
    coef = np.array([3.0, 2, 4, 4, 0, 0, 0, 0])
    assert scores(coef) == {"l2": 5, "l1": 7, "nz": 4, "fpr": 0.25, "tpr": 0.75, "exact": 0}


def test_cross_validated_msp_agrees_with_the_paper():
    runs = pd.DataFrame([scores(tracking.MSP("cv").fit(*simulate(1, 100, 50, 0, run)).coef_) for run in range(25)])
    assert runs["l2"].mean() == pytest.approx(0.19, abs=3 * 0.07 / 5)
    assert runs["nz"].mean() <= 4.1 and runs["tpr"].mean() == 1


def test_the_seed_decides_the_result_and_the_number_of_processes_does_not():
    one, two, other = (
        run_study("lambda", Plan(3, seed, max_p=100), jobs, lambda *_: None) for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    pd.testing.assert_frame_equal(one, two)
    assert not one.equals(other)


def test_the_command_writes_every_study(tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["study", "--runs", "2", "--max-p", "100", "--scenarios", "1", "--jobs", "1", "--out", str(tmp_path)])
    assert len(list(tmp_path.glob("*.html"))) == 5 and "Table 3" in capsys.readouterr().out
    tables = pd.read_csv(tmp_path / "tables.csv", index_col="method")
    assert len(tables) == 11 and tables.loc["MSP", "l2"] < tables.loc["Lasso", "l2"]
    paths = pd.read_csv(tmp_path / "paths.csv")
    assert paths["MSP"].item() > 0.1 and paths["Lasso"].item() == 0


def test_the_command_checks_a_users_design(tmp_path, capsys):
    X, _ = simulate(1, 300, 9, seed=0)
    pd.DataFrame(X, columns=list("abcdefghi")).to_csv(tmp_path / "X.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["study", "--design", str(tmp_path / "X.csv"), "--support", "b,c,d,-i"])
    assert (
        f"holds: the value is {tracking.irrepresentable(X, [0, 1, 1, 1, 0, 0, 0, 0, -1]):.4f}"
        in capsys.readouterr().out
    )
