"""statsmodels' summaries and tables, with names that stay text in every format."""

import html
import re
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import Cell, Row, SimpleTable
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tsa.vector_ar.hypothesis_test_results import CausalityTestResults

from ... import _restore

_Table = TypeVar("_Table", bound=SimpleTable)
#: Signs in the names of measurements that pdfLaTeX cannot read, by their commands.
_SIGNS = {
    "leq": "LESS-THAN OR EQUAL TO",
    "geq": "GREATER-THAN OR EQUAL TO",
    "lambda": "GREEK SMALL LETTER LAMDA",
    **{name: f"GREEK CAPITAL LETTER {name.upper()}" for name in ("Delta", "Omega")},
    **{
        name: f"GREEK SMALL LETTER {name.upper()}"
        for name in ("alpha", "beta", "gamma", "delta", "mu", "pi", "rho", "sigma")
    },
}
_LATEX = str.maketrans(
    {char: "\\" + char for char in "#$%&_{}"}
    | {unicodedata.lookup(sign): f"$\\{name}$" for name, sign in _SIGNS.items()}
    | {chr(code): " " for code in range(32)}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
#: What a spreadsheet would evaluate, and the signed numbers that it should.
_FORMULA = re.compile(r"(?=\s*[-+=@])(?!\s*[-+](inf|[\d.]+(e[-+]?\d+)?)%?\s*$)")


def latex(text: str) -> str:
    """Return LaTeX that prints `text` on one line."""
    return re.sub("-(?=-)", "-{}", text.translate(_LATEX))


def csv_field(text: str, separator: str = ",") -> str:
    """Return one field that no spreadsheet evaluates."""
    text = "'" + text.lstrip() if _FORMULA.match(text) else text
    if any(mark in text for mark in (separator, '"', "\n", "\r")):
        return '"' + text.strip().replace('"', '""') + '"'
    return text


def add_row(table: SimpleTable, cells: Any, datatype: str, rule: str | None) -> None:
    """Append a row of cells, each a pair of its content and its datatype."""
    row = Row([], datatype, table, dec_below=rule)
    row.extend(Cell(data, kind, row) for data, kind in cells)
    table.append(row)


def _copy(
    source: SimpleTable, kind: type[_Table], escape: Callable[[str], str]
) -> _Table:
    table = kind([], title=source.title and escape(source.title))
    for name, settings in source.output_formats.items():
        table.output_formats[name].update(settings)
    for row in source:
        data = (escape(c.data) if isinstance(c.data, str) else c.data for c in row)
        cells = zip(data, (cell.datatype for cell in row), strict=True)
        add_row(table, cells, row.datatype, row.dec_below)
    return table


def _for_latex(table: SimpleTable) -> SimpleTable:
    """A copy that writes valid LaTeX; a table that the user added is left to them."""
    if not isinstance(table, TextTable):
        return _copy(table, SimpleTable, str)
    escaped = _copy(table, SimpleTable, latex)
    escaped.output_formats["latex"]["replacements"] = {}
    return escaped


class TextTable(SimpleTable):
    """A `SimpleTable` whose cells and title are plain text, and escaped as needed."""

    @classmethod
    def of(cls, table: SimpleTable) -> "TextTable":
        """Return a copy of `table`."""
        return _copy(table, cls, str)

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        return self.as_text()

    def as_html(self, **settings: Any) -> str:
        """Return the table as HTML."""
        return _copy(self, SimpleTable, html.escape).as_html(**settings)

    def as_latex_tabular(self, center: bool = True, **settings: Any) -> str:
        """Return the table as LaTeX, which needs the booktabs package."""
        return _for_latex(self).as_latex_tabular(center, **settings)

    def as_csv(self, **settings: Any) -> str:
        """Return the table as CSV; an apostrophe marks text such as ``=1+1``."""
        settings = self.output_formats["csv"] | settings
        separator = settings["colsep"]
        widths = self.get_colwidths("csv", **settings)
        rows = [[self.title]] if self.title else []
        rows += [
            [
                cell.format(width, "csv", **settings)
                for cell, width in zip(row, widths, strict=True)
            ]
            for row in self
        ]
        return "\n".join(
            separator.join(csv_field(text, separator) for text in row) for row in rows
        )


class Report(Summary):
    """A `Summary` of `TextTable`s, whose notes are plain text too."""

    @classmethod
    def of(cls, summary: Summary) -> "Report":
        """Return a copy of `summary`, which prints the same."""
        report = cls()
        report.tables = [TextTable.of(table) for table in summary.tables]
        report.extra_txt = summary.extra_txt
        return report

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        return self.as_text()

    def _with_notes(
        self, tables: str, gap: str, escape: Callable[[str], str], newline: str
    ) -> str:
        if self.extra_txt is None:
            return tables
        return tables + gap + newline.join(map(escape, self.extra_txt.split("\n")))

    def as_html(self) -> str:
        """Return the summary as HTML."""
        tables = "\n".join(table.as_html() for table in self.tables)
        return self._with_notes(tables, "<br/><br/>", html.escape, "<br/>")

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""
        whole = SimpleTable([], title=latex(self.tables[0].title or ""))
        for table in map(_for_latex, self.tables):
            # Each row keeps the column widths of its own table, but no other setting.
            own = table.output_formats["latex"]["replacements"]
            for row in table:
                row.add_format("latex", replacements=own)
            whole.extend(table)
        return self._with_notes(
            whole.as_latex_tabular(), "\n\n", latex, " \\newline\n "
        )

    def as_csv(self) -> str:
        """Return the summary as CSV."""
        tables = "\n".join(table.as_csv() for table in self.tables)
        return self._with_notes(tables, "\n\n", csv_field, "\n")


class Causality(CausalityTestResults):
    """statsmodels' result of a causality test, whose title names the series."""

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        return self.summary().as_text()

    __str__ = __repr__

    def summary(self) -> TextTable:
        """Return the statistic, critical value and p-value as a table."""
        return TextTable.of(super().summary())


class Contrasts(ContrastResults):
    """statsmodels' result of t or z tests, whose rows the user may name."""

    @classmethod
    def _of(cls, test: ContrastResults) -> "Contrasts":
        """Return a copy of `test`."""
        copy = cls()
        copy.__dict__.update(test.__dict__)
        return copy

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        return self.summary().as_text()

    def summary(
        self, xname: Any = None, alpha: float = 0.05, title: str | None = None
    ) -> TextTable:
        """Return a row for each restriction, named by `xname`, as a table."""
        return TextTable.of(super().summary(xname, alpha, title))
