"""The steps of the notebook on a VAR in levels, for monthly GDP."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "var_in_levels.ipynb"
COLUMNS = {
    "GDPC1": "gdp",
    "DPCERA3M086SBEA": "cons",
    "UNRATE": "unemp",
    "FEDFUNDS": "rate",
}


def test_the_notebook_on_monthly_data(real_data):
    raw = pd.read_csv(real_data / "fred_md.csv", index_col="month")["1998":"2009-06"]
    raw.index = pd.PeriodIndex(raw.index, freq="M")
    levels = raw[list(COLUMNS)].rename(columns=COLUMNS)
    levels[["gdp", "cons"]] = 100 * np.log(levels[["gdp", "cons"]])
    names = {"np": np, "pd": pd, "ra": ra, "levels": levels, "SPAN": "Q", "FLOOR": 0.25}
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if "analysis" in cell["metadata"].get("tags", []):
            exec("".join(cell["source"]), names)
    results, gdp = names["results"], names["imputed"]["gdp", "mean"]
    assert results.ncensored == (levels["rate"] <= 0.25).sum() == 7
    assert (names["pretests"].loc[["gdp", "cons"], "p, unit root"] > 0.1).all()
    quarters = levels["gdp"].dropna()
    assert_allclose(gdp.to_numpy().reshape(-1, 3).mean(axis=1), quarters, rtol=1e-9)
    assert_allclose(results.params["const.gdp"], quarters.diff().mean() / 3, rtol=0.1)

    # Industrial production is not in the model, yet moves with its monthly GDP.
    production = 100 * np.log(raw["INDPRO"])
    assert gdp.diff(3).corr(production.diff(3)) > 0.6
    assert names["news"]["impact"].sum() < 0
    outlook = names["outlook"].loc["growth of GDP"]
    assert outlook["scenario"] < outlook["baseline"]
