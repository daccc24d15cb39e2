"""The examples in the README and the manual run, and print what the pages show."""

import doctest
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
# A `python` block, and the `text` block of its output if one comes right after it.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if EXAMPLE.search(page.read_text(encoding="utf-8")) and "_build" not in page.parts
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, flags = {}, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for code, shown in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        pyplot.close("all")
        matches = doctest.OutputChecker().check_output(shown, printed, flags)
        assert matches, f"{code}\nprints\n{printed}\nbut the page shows\n{shown}"
