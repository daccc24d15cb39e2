"""The objects that public calls return, other than models and results."""

from typing import Any

import numpy as np
from statsmodels.iolib.table import SimpleTable

from ..._engine.process import Process
from ..._results.display.document import Document
from ..._results.display.report import Causality, Contrasts, Report, TextTable, add_row
from ..._results.forecasting.prediction import Prediction
from ..._results.var.decomposition import VarianceDecomposition
from ..._results.var.impulses import ImpulseResponses
from ..._typing import State
from ..._workflow.backtest.naive import History
from ..._workflow.backtest.tables import Backtest
from ..._workflow.ensembles.ensemble import Ensemble
from ..._workflow.orders.auto_arima import ArimaSelection
from ..._workflow.orders.select_order import OrderSelection
from ..._workflow.panels.fits import PanelFits
from ..._workflow.unit_roots.result import UnitRootTest
from . import data, predictions
from .models import read_results, write_results
from .tables import (
    read_exception,
    read_frame,
    read_label,
    write_exception,
    write_frame,
    write_label,
)


def _write_responses(responses: ImpulseResponses) -> State:
    return {
        "coefs": responses._process.coefs,
        "sigma": responses._process.sigma,
        "impact": responses.P,
        "errors": responses._errors,
        "periods": responses.periods,
        "labels": [write_label(label) for label in responses._labels],
        "differenced": list(responses._differenced),
    }


def _read_responses(state: State) -> ImpulseResponses:
    return ImpulseResponses(
        process=Process(state["coefs"], state["sigma"]),
        impact=state["impact"],
        errors=state["errors"],
        periods=state["periods"],
        differenced=tuple(state.get("differenced", ())),
        labels=[read_label(label) for label in state["labels"]],
    )


def _write_shares(shares: VarianceDecomposition) -> State:
    return {"responses": _write_responses(shares.irfobj)}


def _read_shares(state: State) -> VarianceDecomposition:
    return VarianceDecomposition(_read_responses(state["responses"]))


def _write_document(document: Document) -> State:
    frames = {title: write_frame(frame) for title, frame in document._frames.items()}
    return {
        "frames": frames,
        "paragraphs": document.extra_txt.splitlines(),
        "opening": list(document._opening),
        "details": list(document._details),
    }


def _read_document(state: State) -> Document:
    frames = {title: read_frame(frame) for title, frame in state["frames"].items()}
    # Release 0.2.0 neither writes nor reads the details, and prints everything.
    details = state.get("details", ())
    return Document(frames, state["paragraphs"], state["opening"], details)


def _write_selection(selection: OrderSelection) -> State:
    return {
        "lags": selection.lags,
        "ic": selection.ic,
        "table": write_frame(selection.table),
        "results": write_results(selection.results),
    }


def _read_selection(state: State) -> OrderSelection:
    return OrderSelection(
        lags=state["lags"],
        ic=state["ic"],
        table=read_frame(state["table"]),
        results=read_results(state["results"]),
    )


def _write_arima_selection(selection: ArimaSelection) -> State:
    return {
        "ic": selection.ic,
        "table": write_frame(selection.table),
        "results": write_results(selection.results),
    }


def _read_arima_selection(state: State) -> ArimaSelection:
    results, table = read_results(state["results"]), read_frame(state["table"])
    return ArimaSelection._of(results, state["ic"], table)


def _write_history(history: History | None) -> State | None:
    if history is None:
        return None
    bounds = {"lower": data.pack(history.lower), "upper": data.pack(history.upper)}
    return {
        **bounds,
        "period": history.period,
        "every": history.every,
        "aggregated": history.aggregated,
    }


def _read_history(state: State | None) -> History | None:
    if state is None:
        return None
    lower, upper = data.unpack(state["lower"]), data.unpack(state["upper"])
    return History(
        lower,
        upper,
        period=state["period"],
        every=state["every"],
        aggregated=state.get("aggregated", False),
    )


def _write_backtest(backtest: Backtest) -> State:
    return {
        "forecasts": write_frame(backtest.forecasts),
        "scores": write_frame(backtest.scores),
        "params": write_frame(backtest.params),
        "alpha": backtest.alpha,
        "facts": backtest._facts,
        "history": _write_history(backtest._history),
    }


def _read_backtest(state: State) -> Backtest:
    return Backtest(
        forecasts=read_frame(state["forecasts"]),
        scores=read_frame(state["scores"]),
        params=read_frame(state["params"]),
        alpha=state["alpha"],
        _facts=state["facts"],
        _history=_read_history(state.get("history")),  # Release 0.2.0 saved none.
    )


def _write_named(entries: dict[Any, Any], write: Any) -> list[tuple[Any, Any]]:
    return [(write_label(name), write(value)) for name, value in entries.items()]


def _read_named(entries: list[tuple[Any, Any]], read: Any) -> dict[Any, Any]:
    return {read_label(name): read(value) for name, value in entries}


def _write_ensemble(ensemble: Ensemble) -> State:
    return {
        "members": _write_named(ensemble.members, write_results),
        "weights": ensemble.weights.tolist(),
        "left_out": _write_named(ensemble.left_out, str),
    }


def _read_ensemble(state: State) -> Ensemble:
    return Ensemble(
        members=_read_named(state["members"], read_results),
        weights=state["weights"],
        left_out=_read_named(state["left_out"], str),
    )


def _write_outcome(outcome: Any) -> State:
    """Describe what a panel holds for one series: results, or an ensemble."""
    if isinstance(outcome, Ensemble):
        return {"ensemble": _write_ensemble(outcome)}
    return write_results(outcome)


def _read_outcome(state: State) -> Any:
    if "ensemble" in state:
        return _read_ensemble(state["ensemble"])
    return read_results(state)


def _write_panel(panel: PanelFits) -> State:
    return {
        "params": write_frame(panel.params),
        "results": _write_named(panel.results, _write_outcome),
        "errors": _write_named(panel.errors, write_exception),
        "warnings": _write_named(
            panel.warnings, lambda all: list(map(write_exception, all))
        ),
    }


def _read_panel(state: State) -> PanelFits:
    return PanelFits(
        params=read_frame(state["params"]),
        results=_read_named(state["results"], _read_outcome),
        errors=_read_named(state["errors"], read_exception),
        warnings=_read_named(
            state["warnings"], lambda all: list(map(read_exception, all))
        ),
    )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _write_table(table: SimpleTable) -> State:
    """Describe a table, with the settings in which it differs from the default."""
    defaults = SimpleTable([]).output_formats
    return {
        "title": table.title,
        "formats": {
            name: {k: v for k, v in own.items() if (k, v) not in defaults[name].items()}
            for name, own in table.output_formats.items()
        },
        "rows": [
            {
                "cells": [(_plain(cell.data), cell.datatype) for cell in row],
                "datatype": row.datatype,
                "rule": row.dec_below,
            }
            for row in table
        ],
    }


def _read_table(state: State) -> TextTable:
    table = TextTable([], title=state["title"])
    for name, settings in state["formats"].items():
        table.output_formats[name].update(settings)
    for row in state["rows"]:
        add_row(table, row["cells"], row["datatype"], row["rule"])
    return table


def _write_report(report: Report) -> State:
    return {"tables": list(map(_write_table, report.tables)), "notes": report.extra_txt}


def _read_report(state: State) -> Report:
    report = Report()
    report.tables = list(map(_read_table, state["tables"]))
    report.extra_txt = state["notes"]
    return report


def _write_causality(test: Causality) -> State:
    return {
        "causing": list(test.causing),
        "caused": list(test.caused),
        "statistic": float(test.test_statistic),
        "critical": float(test.crit_value),
        "pvalue": float(test.pvalue),
        "df": test.df,
        "signif": test.signif,
        "test": test.test,
        "method": test.method,
        "title": test.title,
    }


def _read_causality(state: State) -> Causality:
    test = Causality(
        causing=state["causing"],
        caused=state["caused"],
        test_statistic=state["statistic"],
        crit_value=state["critical"],
        pvalue=state["pvalue"],
        df=state["df"],
        signif=state["signif"],
        test=state["test"],
        method=state["method"],
    )
    test.title = state["title"]
    return test


def _write_contrasts(test: Contrasts) -> State:
    return {
        "effect": test.effect,
        "sd": test.sd,
        "statistic": test.statistic,
        "df": test.df_denom if test.distribution == "t" else None,
        "names": [write_label(name) for name in test.c_names],
    }


def _read_contrasts(state: State) -> Contrasts:
    law = {"t": state["statistic"], "df_denom": state["df"]}
    if state["df"] is None:
        law = {"statistic": state["statistic"], "distribution": "norm"}
    test = Contrasts(effect=state["effect"], sd=state["sd"], **law)
    test.c_names = [read_label(name) for name in state["names"]]
    return test


def _write_unit_root(test: UnitRootTest) -> State:
    return {
        "statistic": test.statistic,
        "pvalue": test.pvalue,
        "lags": test.lags,
        "nobs": test.nobs,
        "nmissing": test.nmissing,
        "ncensored": test.ncensored,
        "critical_values": test.critical_values,
        "null": test.null,
        "alternative": test.alternative,
        "regression": test.regression,
        "bootstrap": test.bootstrap,
        "title": test.title,
        "notes": test.notes,
    }


def _read_unit_root(state: State) -> UnitRootTest:
    return UnitRootTest(
        statistic=state["statistic"],
        pvalue=state["pvalue"],
        lags=state["lags"],
        nobs=state["nobs"],
        nmissing=state["nmissing"],
        ncensored=state["ncensored"],
        critical_values=state["critical_values"],
        null=state["null"],
        alternative=state["alternative"],
        regression=state["regression"],
        bootstrap=state["bootstrap"],
        title=state["title"],
        notes=state["notes"],
    )


#: For each saved ``kind``: its class, and how that is written and read.
_KINDS: dict[str, tuple[type, Any, Any]] = {
    "prediction": (Prediction, predictions.write, predictions.read),
    "impulse responses": (ImpulseResponses, _write_responses, _read_responses),
    "variance decomposition": (VarianceDecomposition, _write_shares, _read_shares),
    "document": (Document, _write_document, _read_document),
    "report": (Report, _write_report, _read_report),
    "table": (TextTable, _write_table, _read_table),
    "causality": (Causality, _write_causality, _read_causality),
    "contrasts": (Contrasts, _write_contrasts, _read_contrasts),
    "order selection": (OrderSelection, _write_selection, _read_selection),
    "arima selection": (ArimaSelection, _write_arima_selection, _read_arima_selection),
    "backtest": (Backtest, _write_backtest, _read_backtest),
    "ensemble": (Ensemble, _write_ensemble, _read_ensemble),
    "panel": (PanelFits, _write_panel, _read_panel),
    "unit root test": (UnitRootTest, _write_unit_root, _read_unit_root),
}


def write(value: Any) -> State:
    """Describe any of those objects."""
    kind = next(name for name, row in _KINDS.items() if isinstance(value, row[0]))
    return {"format": 2, "kind": kind, **_KINDS[kind][1](value)}


def read(state: State) -> Any:
    """Invert `write`."""
    return _KINDS[state["kind"]][2](state)
