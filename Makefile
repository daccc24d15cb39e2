# Each target makes its own virtual environment under .venv/.
PYTHON ?= python3
OLD_STACK = "statsmodels==0.14.6" "pandas<3"
OLDEST = "statsmodels==0.14.6" "pandas==2.2.*" "numpy==1.26.*" "scipy==1.13.*" \
	"patsy==1.0.*" "matplotlib==3.8.*" "pyarrow<20"

.PHONY: demo test test-old test-oldest lint docs notebooks benchmarks
.DEFAULT_GOAL := demo

demo: .venv/demo/ready
	.venv/demo/bin/python docs/demo.py

test: .venv/test/ready
	.venv/test/bin/python -m pytest -n auto --dist worksteal

test-old: .venv/old/ready
	.venv/old/bin/python -m pytest -n auto --dist worksteal $(TESTS)

test-oldest: .venv/oldest/ready
	.venv/oldest/bin/python -m pytest -n auto --dist worksteal

lint: .venv/dev/ready
	.venv/dev/bin/ruff check .
	.venv/dev/bin/ruff format --check .
	.venv/dev/bin/mypy
	.venv/dev/bin/python docs/check_types.py

docs: .venv/dev/ready
	.venv/dev/bin/sphinx-build -W --keep-going -q docs docs/_build

notebooks: .venv/dev/ready
	. .venv/dev/bin/activate && jupyter execute notebooks/*.ipynb

benchmarks: .venv/demo/ready
	.venv/demo/bin/python -m benchmarks

.venv/demo/ready: WANTED = -e .
.venv/test/ready: WANTED = -e ".[test]"
.venv/old/ready: WANTED = -e ".[test,sktime]" $(OLD_STACK)
.venv/oldest/ready: WANTED = -e ".[test]" $(OLDEST)
.venv/dev/ready: WANTED = -e ".[docs,lint]"
.venv/%/ready: setup.cfg
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check $(WANTED)
	touch $@
