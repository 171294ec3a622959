import pandas as pd

import tracking


def test_it_is_seeded_and_labelled(sample):
    pd.testing.assert_frame_equal(sample.returns, tracking.sample_market().returns)
    assert not sample.returns.equals(tracking.sample_market(1).returns)
    assert sample.simulated
    assert "Simulated" in repr(sample)
    assert sample.returns.columns.str.startswith("SIM").all()


def test_it_behaves_like_a_market(sample):
    assert (sample.members.sum(axis=1) == 500).all()
    assert sample.returns.iloc[-1].isna().any()
    assert sample.returns.iloc[0].isna().any()
    assert sample.sectors.nunique() == 11
    assert sample.returns.kurt().median() > 1
    assert 0.10 < sample.index_returns.std() * 252**0.5 < 0.25
    assert 0.02 < tracking.backtest(sample, "msp").summary.loc["msp", "test_te"] < 0.04
