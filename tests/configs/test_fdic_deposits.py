"""The default deposit model on US banks: one-year drawdowns from the ends of 2005 to 2024."""

import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

import seawall
from tests.support.outside import ROOT


@pytest.mark.slow
def test_it_holds_for_calm_and_volatile_banks_and_for_small_and_large(public_data, tmp_path):
    """The bounds were set before the model was built, for the banks with over $1 billion."""
    overrides = {"paths": 2000, "refits": 0, "banks": "3511"}
    overrides |= {"backtest": {"origins": 20, "window": 40, "max_banks": 2000}}
    config = ROOT / "configs/public/fdic-deposits.yaml"
    run = seawall.run(config, store=tmp_path, data_dir=public_data, overrides=overrides)
    panel = pd.read_parquet(public_data / "fdic/deposits-1995-2025.parquet").query("ASSET > 1e6")
    large = pd.DataFrame(
        {
            "entity": panel.CERT.astype(str),
            "origin": pd.to_datetime(panel.REPDTE).dt.to_period("Q").astype(str),
        }
    )
    forecasts = run.tables["backtest"].merge(large)
    assert sorted(set(forecasts.origin)) == [f"{year}Q4" for year in range(2005, 2025)]
    assert len(forecasts) > 7000
    breaches = forecasts.max_drawdown > forecasts["q0.95"]
    for split in ("volatility", "balance"):
        assert breaches.groupby(pd.qcut(forecasts[split], 3)).mean().between(0.03, 0.075).all()
    assert (forecasts.max_drawdown > forecasts["q0.99"]).mean() <= 0.02
    loss, pooled_loss = (
        mean_pinball_loss(forecasts.max_drawdown, forecasts[column], alpha=0.95)
        for column in ("q0.95", "pooled_q0.95")
    )
    assert loss <= 0.7 * pooled_loss
