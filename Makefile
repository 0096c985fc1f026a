# An active conda environment is used as it is, except conda's own base.
CONDA := $(if $(filter-out base,$(CONDA_DEFAULT_ENV)),$(CONDA_PREFIX))
ENV := $(or $(CONDA),.venv)
ENV_PATH := $(or $(CONDA),$(CURDIR)/.venv)
PYTHON ?= $(firstword $(shell for name in python3 python3.11 python3.12 python3.13 python3.14; do \
	$$name -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null \
	&& echo $$name && break; done))
PY := "$(ENV)/bin/python"
PIP_INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --no-user
# The target $(HAS).docs installs the extra `docs` of pyproject.toml, unless the file $(MARK).docs says
# that this was done. That file cannot be the target, since make splits a path at its spaces. Its name
# holds a checksum of the lists and of this folder's path, so that a change to either installs again.
HAS := extra
MARK := .tctp-$(firstword $(shell (pwd; cat requirements.txt pyproject.toml) | cksum))
# The extras that each extra brings along.
WITH_notebooks := study
WITH_docs := notebooks study
WITH_test := notebooks study dask
WITH_checks := test $(WITH_test)
# The study reads its variables from the environment, and refuses a typed one that it does not know.
TYPED := $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
VARIABLES := --make-variables="$(filter-out AGAINST CASES PARTS LAB_OPTIONS PYTHON,$(TYPED))"
FOR_STUDY = $(if $(SCHEDULER),$(HAS).dask) $(if $(filter cplex,$(SOLVER)),$(HAS).cplex) kernels
ONE_RESULT := table1 table2 table3 table4 table5 figure1 lp_gaps exact table5_all figure1_true \
	time_by_size performance_profile cpu_times move_orders

.DEFAULT_GOAL := help
.NOTPARALLEL:  # experiments that run side by side spoil each other's times
.PHONY: help install reproduce notebooks figures verify ship test lint docs lab bench check-browser \
	check-slow check-install check-conda check-slurm check-cplex check-libreoffice check-windows \
	lock kernels variables $(ONE_RESULT)

define HELP
make reproduce       run the experiment notebooks; write tables, figures and a report to OUT
make table1          one result; also table2 to table5, figure1, and those in docs/artifact.md
make figures         redraw everything from stored records, and solve nothing
make verify          recheck stored records, the instance set and the open instances
make notebooks       run the other notebooks, which are lessons and recipes
make lab             open the notebooks in JupyterLab; LAB_OPTIONS go to it
make test            run the linter, the type checker and the tests
make docs            build the manual as a site, in build/site
make bench           time the solvers beside SCIP and DIDPPy; see docs/benchmarks.md
make install         set up .venv, or the active conda environment; the others add what they need
make lock            renew the pins in requirements.txt from pyproject.toml; see docs/installing.md
make check-slow      run the slowest tests: the lessons, whole runs, faults, and the kernels' indices
make check-browser   drive JupyterLab and the explorer in Chromium, and open the site
make check-install   install from a wheel, from git and by make, on each Python; run smoke
make check-conda     create the conda environment afresh and run the profile smoke in it
make check-slurm     run the profile smoke on a Slurm cluster of one node, started here
make check-cplex     install CPLEX's free edition, and test the formulations on it
make check-libreoffice   hold workbooks of many number formats against LibreOffice's export to CSV
make check-windows   install the wheel in Windows Python under Wine, and run smoke there
make ship            pack a finished run's records into data/results/shipped

Variables change the study, as in  make table1 PROFILE=smoke MACHINES="3 5" SEED=7 OUT=build/mine
make variables       list them all. Make takes exported ones too; SEED= leaves one out.
PYTHON names the interpreter from which .venv is made.
endef
export HELP

help:
	@echo "$$HELP"

# Conda has chosen its own versions, so there pip gets no pins and only adds what is missing.
# If the Python behind .venv is gone, .venv is built again.
# In .venv the bytecode is written in the background, beside the compiling of the kernels. That saves
# up to a minute, and Python works without it meanwhile.
define INSTALL
$(if $(CONDA),,@test -n "$(PYTHON)" || { echo "Python 3.11 to 3.14 is needed: set PYTHON to one" >&2; exit 2; })
$(if $(CONDA),,test -x .venv/bin/python -a -x .venv/bin/pip || $(PYTHON) -m venv --clear .venv)
$(if $(CONDA),,@grep -qF -e "$(CURDIR)/.venv" -e "$$(cd .venv && pwd -P)" .venv/bin/pip || { \
	echo "This folder has moved, so the packages in .venv are installed again."; $(PYTHON) -m venv .venv && \
	$(PY) -m pip freeze --all --exclude-editable | $(PIP_INSTALL) --force-reinstall --no-deps --no-compile -r /dev/stdin; })
$(PIP_INSTALL) $(if $(CONDA),,--constraint requirements.txt --no-compile) --editable ".[$*]"
$(if $(CONDA),,@nice $(PY) -m compileall -qq .venv/lib >/dev/null 2>&1 &)
@find "$(ENV)/" -maxdepth 1 -name ".tctp-*" ! -name "$(MARK).*" -delete
@touch $(foreach extra,$* $(WITH_$*),"$(ENV)/$(MARK).$(extra)")
endef

$(HAS).%:
	$(if $(shell test -x $(PY) -a -e "$(ENV)/$(MARK).$*" && echo done),@:,$(INSTALL))

# Compiles the kernels, once, so that no timed run has to.
kernels: $(HAS).study
	@$(PY) -m tctp.warm

install: $(HAS).notebooks $(HAS).dask kernels

# Keeps each pin that still fits. Delete a line of requirements.txt to get that package's newest.
lock: $(HAS).lock
	$(PY) -m uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.txt

variables: $(HAS).study
	@$(PY) -m tctp reproduce --help

reproduce: $(FOR_STUDY)
	@$(PY) -m tctp reproduce $(VARIABLES)

$(ONE_RESULT): $(FOR_STUDY)
	@$(PY) -m tctp reproduce $@ $(VARIABLES)

notebooks: $(HAS).notebooks $(FOR_STUDY)
	@$(PY) notebooks/lessons.py $(VARIABLES)

figures ship: $(HAS).study
	@$(PY) data/results/stored.py $@ $(VARIABLES)

verify: $(HAS).study
	@$(PY) data/results/stored.py $@ $(VARIABLES)
	@$(PY) data/instances/catalogue.py
	@$(PY) data/instances/recheck.py
	@$(PY) data/open/verify.py

lint: $(HAS).test
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	"$(ENV)/bin/lint-imports" --no-logo

# The kernels compile on one core while the other lints.
test: $(HAS).test
	@$(MAKE) --no-print-directory kernels & $(MAKE) --no-print-directory lint && wait $$!
	$(PY) -m pytest -q -n 2 --dist loadgroup -m "not slow"

docs: $(HAS).docs
	$(PY) -m sphinx -q -W --keep-going -E -c docs . build/site
	@echo "Open build/site/index.html."

lab: $(HAS).notebooks kernels
	PATH="$(ENV_PATH)/bin:$$PATH" JUPYTER_PATH="$(ENV_PATH)/share/jupyter" \
		$(PY) -m jupyterlab --LabApp.default_url=/lab/tree/notebooks/00-overview.ipynb $(LAB_OPTIONS)

bench: $(HAS).checks kernels
	$(PY) -m benchmarks $(if $(CASES),--cases "$(CASES)") $(if $(AGAINST),--against "$(AGAINST)") $(PARTS)

check-slow: $(HAS).test kernels
	$(PY) -m pytest -q -n 2 --dist loadgroup -m slow

check-browser: $(HAS).checks $(HAS).docs kernels
	$(PY) -m pytest -q -s checks/browser.py checks/formulas.py

check-install: $(HAS).checks
	$(PY) -m pytest -q -rs checks/installing.py

check-conda: $(HAS).test
	$(PY) -m pytest -q checks/conda.py

check-slurm: $(HAS).checks kernels
	$(PY) -m pytest -q checks/slurm.py

check-cplex: $(HAS).test $(HAS).cplex kernels
	$(PY) -m pytest -q checks/on_cplex.py

check-libreoffice: $(HAS).test
	$(PY) -m pytest -q checks/libreoffice.py

check-windows: $(HAS).checks
	$(PY) -m pytest -q checks/windows.py
