"""The steps of the river notebook, on a real river."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "river_loads.ipynb"


def test_the_notebook_on_the_choptank(real_data):
    raw = pd.read_csv(real_data / "choptank.csv", index_col="date", parse_dates=True)
    names = {"np": np, "pd": pd, "ra": ra, "raw": raw}
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if "analysis" in cell["metadata"].get("tags", []):
            exec("".join(cell["source"]), names)
    trend, report = names["trend"], names["report"]
    assert (names["results"].nobs, names["results"].ncensored) == (606, 1)
    # R's nlme::gls, with the one censored value left out.
    assert_allclose(trend.iloc[0], 100 * np.expm1(0.0126731), rtol=0.03)
    assert_allclose(names["results"].bse["t"], 0.002420, rtol=0.1)

    # Interpolating the ratio of samples to a rating curve is a cruder estimate.
    log_y = np.log(pd.to_numeric(raw["nitrate"], errors="coerce"))
    log_flow, seen = np.log(raw["flow"]), log_y.notna()
    curve = np.polyval(np.polyfit(log_flow[seen], log_y[seen], 2), log_flow)
    ratio = np.exp(log_y - curve).interpolate(limit_direction="both")
    crude = (ratio * np.exp(curve) * names["tonnes"]).resample("YE-SEP").sum()
    assert len(report) == 32
    assert_allclose(report["mean"], crude, rtol=0.2)
    assert_allclose(report["mean"].sum(), crude.sum(), rtol=0.04)
