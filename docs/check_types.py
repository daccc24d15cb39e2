"""Run pyright on the manual's examples and on ``tests/static_types.py``."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)


def code_of(page: Path) -> str:
    """A page's examples, with the rest blank so that line numbers stay the same."""
    text = page.read_text(encoding="utf-8")
    lines = [""] * len(text.splitlines())
    for match in EXAMPLE.finditer(text):
        first, code = text.count("\n", 0, match.start(1)), match[1].splitlines()
        lines[first : first + len(code)] = code
    return "\n".join(lines)


def main() -> int:
    """Return pyright's exit status."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("docs/guide/*.md")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for page in pages:
            (folder / f"{page.name}.py").write_text(code_of(page), encoding="utf-8")
        settings = json.dumps({"extraPaths": [str(ROOT)]})
        (folder / "pyrightconfig.json").write_text(settings, encoding="utf-8")
        files = [name, str(ROOT / "tests" / "static_types.py")]
        command = ["-m", "pyright", "--pythonpath", sys.executable, "-p", name, *files]
        # Otherwise pyright asks the network whether it has a newer release.
        environment = os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}
        return subprocess.call([sys.executable, *command], env=environment)


if __name__ == "__main__":
    sys.exit(main())
