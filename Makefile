PYTHON ?= python3
BIN := .venv/bin

PAPER := figure1 figure1_choices figure1_controls claims \
	figure2 figure3 figures4_5 network_errors network_counts \
	theory_steps theory_rates theory_signal theory_exact theory_boundary theory_unequal \
	theory_window ablation_rounding
STUDIES := overview ablation_model relaxations ablation_lambda ablation_accuracy convergence \
	calibration choosing_lambda choosing_r mixed_memberships null_models significance best_pareto
# These record times, so they need an idle machine.
BENCHMARKS := leaderboard ablation_solver scs_settings solver_costs headline solver_benchmark \
	convex_costs edit_costs lowrank_quality million_nodes null_model_times reading locale_peer \
	release_ratios best_times best_hard
# `make figures FRESH=` resumes a run that was cut short.
FRESH ?= --fresh
record = for name in $(1); do $(BIN)/python -m experiments.$$name $(FRESH) || exit; done; \
	$(BIN)/python -m experiments.pages

# pip compiles on one core, and the libraries' own tests too. A file that fails is left as source.
bytecode = $(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(1) || true

# A worker for each core, so one BLAS thread in each. Tests of threading raise that limit themselves.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
TESTS ?= --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo docs examples test test-minimum lint check-kernels figures paper studies benchmarks
.NOTPARALLEL:

demo: .venv/.library
	$(BIN)/python -m experiments.demo

docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

examples: .venv/.library
	rm -rf build/examples && mkdir -p build/examples
	cd build/examples && for script in ../../examples/*.py; do ../../$(BIN)/python $$script || exit; done
	cp build/examples/*.png examples/

test: .venv/.dev
	$(ONE_THREAD) $(BIN)/python -m pytest -q $(TESTS)

test-minimum:
	$(ONE_THREAD) PYTHON=$(PYTHON) bash .ci/check-minimum $(TESTS)

check-kernels: .venv/.dev
	bash .ci/check-kernels

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

figures: paper studies benchmarks

paper: .venv/.dev
	$(call record,$(PAPER))

studies: .venv/.dev
	$(call record,$(STUDIES))

benchmarks: .venv/.dev
	$(call record,$(BENCHMARKS))

.venv/.library: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e .
	$(call bytecode,.venv/lib)
	touch $@

.venv/.dev: .venv/.library
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[dev]'
	$(call bytecode,.venv/lib cmm_research experiments)
	touch $@
