PYTHON ?= python3
REPLICATIONS ?= 50
BASE ?= HEAD
TIMES ?= 1
PYTEST_FLAGS ?= -n 2

# TORCH=cpu takes torch from PyTorch's own index, which spares Linux several GB of CUDA libraries.
ifeq ($(TORCH),cpu)
PIP_FLAGS += --extra-index-url https://download.pytorch.org/whl/cpu
else ifdef TORCH
$(error TORCH=$(TORCH) is unknown: write TORCH=cpu, or leave it out)
endif

BIN := .venv/bin
INSTALLED := .venv/.installed

# An environment is made anew if it cannot hold noisyrel, or if the command names another PYTHON.
WHICH := -c 'import sys; print(sys.base_prefix, sys.version_info[:2])'
IS_NAMED := $(filter command,$(origin PYTHON))
fits = test -x $(1)/bin/pip && $(1)/bin/python .ci/check_python.py 2>/dev/null \
	$(if $(IS_NAMED),&& test "$$($(1)/bin/python $(WHICH))" = "$$($(PYTHON) $(WHICH))")
environment = $(fits) || { $(PYTHON) .ci/check_python.py && $(PYTHON) -m venv --clear $(1); }

.PHONY: install demo test test-cluster test-oldest lint scores scores-quick scores-status \
	combinations speed scale reproduce

install: $(INSTALLED)

.PHONY: another-python
$(INSTALLED): pyproject.toml constraints.txt $(shell $(call fits,.venv) || echo another-python)
	@$(call environment,.venv)
	$(BIN)/python -m pip install --disable-pip-version-check $(PIP_FLAGS) -c constraints.txt -e ".[dev]"
	touch $@

# --fresh, so that a second demo converges again rather than printing the stored result.
demo: install
	$(BIN)/noisyrel run studies/four_branch.yaml --out runs/demo --fresh

test: install
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

# Starts a private Slurm on loopback; needs Debian's slurm-wlm and munge. BRIEF=1 is CI's part.
test-cluster: install
	$(BIN)/python -m pytest -m "cluster$(if $(BRIEF), and brief)"

# The tests, with each dependency at its stated lower bound but for those named in EXCEPT.
test-oldest:
	@$(call environment,.venv-oldest)
	.venv-oldest/bin/python .ci/oldest.py $(EXCEPT) > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --disable-pip-version-check $(PIP_FLAGS) \
		-c .venv-oldest/constraints.txt -e ".[dev]"
	.venv-oldest/bin/python -m pytest $(PYTEST_FLAGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# ONLY names tables for `scores`, and groups of cases for `scores-quick`.
SCORE_FLAGS = $(if $(ONLY),--only $(ONLY)) $(if $(WORKERS),--workers $(WORKERS))

scores: install
	$(BIN)/python -m benchmarks update $(SCORE_FLAGS)

scores-quick: install
	$(BIN)/python -m benchmarks quick --base "$(BASE)" --times $(TIMES) $(SCORE_FLAGS)

scores-status: install
	$(BIN)/python -m benchmarks status

# Small studies that cover every pair of features. REPLAY=N shows trial N alone.
combinations: install
	$(BIN)/python -m tests.combinations $(if $(SEED),--seed $(SEED)) $(if $(COUNT),--count $(COUNT)) \
		$(if $(WORKERS),--workers $(WORKERS)) $(if $(REPLAY),--replay $(REPLAY))

# Pystra is left out unless PYSTRA_PYTHON names a Python that has it.
speed: install
	$(BIN)/python -m benchmarks.speed $(if $(PYSTRA_PYTHON),--pystra-python "$(PYSTRA_PYTHON)")

scale: install
	$(BIN)/python -m benchmarks.scale

reproduce: install
	$(BIN)/python -m benchmarks.reproduce --replications $(REPLICATIONS)
