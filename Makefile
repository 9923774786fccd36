# The lock holds for these. TensorFlow needs an h5py that has no build for 3.14.
SUITABLE = import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13; do \
	$$name -c '$(SUITABLE)' 2>/dev/null && echo $$name && break; done)
CORES ?= all
# Snakemake and uv cannot start without a cache, and on clusters HOME is often read-only.
ifneq ($(shell test -w "$${XDG_CACHE_HOME:-$$HOME}" && echo writable),writable)
export XDG_CACHE_HOME := $(CURDIR)/.snakemake/cache
endif
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: demo test test-slow install lint lock docs models benchmarks publish results archive

demo: install
	.venv/bin/snakemake --cores $(CORES) reports/all --config preset=demo \
		"studies=[arrhythmia, gabor, heart_failure, scalogram, whole_record]"

test: install
	.venv/bin/pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: install
	.venv/bin/pytest --numprocesses 2 --dist loadfile -m slow

# Rebuilds reports/published and the README's table from the archive, with no data and no training.
results: install
	.venv/bin/dvc pull --quiet --remote published results/published.dvc
	.venv/bin/ecgrepro rebuild results/published -o reports/published --readme README.md

# Adds a run's finished trainings to the archive, to be committed: make archive FROM=results/workstation ONLY=gabor
# The remote is written anew, so that it holds no piece that has been replaced.
FROM ?= results/workstation
archive: install
	.venv/bin/dvc pull --quiet --remote published results/published.dvc archive/empty.dvc
	.venv/bin/ecgrepro archive "$(FROM)" -o results/published $(if $(REPLACE),--replace) $(if $(ONLY),--only $(ONLY))
	.venv/bin/dvc commit --quiet --force results/published.dvc
	rm -rf archive/remote/files
	.venv/bin/dvc push --quiet --remote published results/published.dvc archive/empty.dvc

install: .venv/installed

# Compiling at install halves the time that every job spends importing Keras.
.venv/installed: envs/requirements.txt pyproject.toml
	@$(or $(PYTHON),false) -c '$(SUITABLE)' || { echo "Python 3.11, 3.12 or 3.13 is needed. Install one, or name it: make PYTHON=/path/to/python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet $(shell grep '^uv==' envs/requirements.txt)
	.venv/bin/uv pip install --quiet --python .venv --compile-bytecode -r envs/requirements.txt -e .
	touch $@

lint: install
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint --config preset=demo

lock: install
	.venv/bin/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate -o envs/requirements.txt
	printf 'neurokit2\nssqueezepy\n' | .venv/bin/uv pip compile --quiet - -c envs/requirements.txt --universal --python-version 3.11 \
		--no-header --no-annotate -o benchmarks/requirements.txt

# Trains the shipped models again, and publishes their studies: make models MIRROR=folder ONLY=rhythm
MIRROR ?= physionet
MODEL_STUDIES = $(or $(ONLY),arrhythmia rhythm beats sturdy_heart_failure)
models: install
	.venv/bin/snakemake --cores $(CORES) $(addprefix reports/,$(MODEL_STUDIES)) \
		--config preset=workstation mirror="$(MIRROR)"
	.venv/bin/python -m ecgrepro.commands.ship reports/workstation
	$(MAKE) archive results REPLACE=1 ONLY="$(MODEL_STUDIES)"

# make benchmarks MIRROR=folder ONLY="wavelet demo" REPEATS=1
benchmarks: install
	.venv/bin/uv pip install --quiet --python .venv -r benchmarks/requirements.txt
	.venv/bin/python benchmarks/run.py --mirror "$(MIRROR)" $(if $(REPEATS),--repeats $(REPEATS)) $(ONLY)

# Copies a finished run's results to docs/results/: make publish PRESET=workstation ONLY=arrhythmia
PRESET ?= laptop
publish: install
	.venv/bin/ecgrepro publish "reports/$(PRESET)" -o docs/results $(if $(ONLY),--only $(ONLY))

docs: install
	.venv/bin/python docs/generate.py
