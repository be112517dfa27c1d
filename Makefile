PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
# The tests mostly wait for processes and timers, so more workers than cores pay off.
WORKERS ?= 6

# Debian packages that the tests need, each as program:package.
TEST_PROGRAMS := mosquitto:mosquitto git:git strace:strace prometheus:prometheus cc:build-essential
TEST_PROGRAMS += mosquitto_sub:mosquitto-clients
TEST_PROGRAMS += shellcheck:shellcheck systemd-analyze:systemd
TEST_PROGRAMS += chromium-headless-shell:chromium-headless-shell
TEST_PROGRAMS += pg_ctlcluster:postgresql

# The tests start many gateways, and each would compile its source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: torture arm-wheels asyncapi demo test lint format test-programs clean

demo: $(VENV)/.has-demo
	@exec $(BIN)/rfid-gateway demo

test:
	@$(MAKE) --no-print-directory --jobs 2 lint test-programs
	$(BIN)/pytest -q -n $(WORKERS) --dist worksteal

.PHONY: cluster fuzz rabbitmq
cluster: TEST_PROGRAMS := mosquitto:mosquitto nats-server:nats-server
cluster: $(VENV)/.has-dev test-programs
	$(BIN)/python -m tests.system.sizing
	$(BIN)/pytest -q -s -m cluster tests/system/test_cluster.py

# Installing Debian's package also starts its service, which the tests do not use.
# For another RabbitMQ than Debian's: make rabbitmq RABBITMQ_SERVER=/path/to/rabbitmq-server
rabbitmq: TEST_PROGRAMS := $(if $(RABBITMQ_SERVER),,rabbitmq-server:rabbitmq-server)
rabbitmq: $(VENV)/.has-dev test-programs
	$(BIN)/pytest -q -m rabbitmq tests/system/test_rabbitmq.py

FUZZ_S ?= 45
fuzz: $(VENV)/.has-fuzz
	$(BIN)/python -m tests.fuzz.growth
	$(BIN)/python -m tests.fuzz.campaign --seconds $(FUZZ_S) --corpus $(VENV)/fuzz

# The gateway is measured on the dependencies that users get, beside Node-RED. Needs Node.js and npm.
.PHONY: bench
bench: TEST_PROGRAMS := mosquitto:mosquitto cc:gcc
bench: $(VENV)/.has-dev .venv-bench/.installed test-programs
	$(BIN)/python -m tests.benchmarks $(BENCH)

.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --editable .
	npm install --prefix $(@D)/node --loglevel error --ignore-scripts --no-audit --no-fund \
	    --no-update-notifier --no-package-lock node-red@4
	@touch $@

# The fault campaign, about ten minutes. For its options: make torture TORTURE=--help
torture: $(VENV)/.has-dev test-programs
	$(BIN)/python -m tests.torture $(TORTURE)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

format: $(VENV)/.has-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Fails if a dependency, of any extra, has no wheel for 64-bit Raspberry Pi OS (glibc 2.36 or newer).
# pip would judge the dependencies' markers by this machine; uv judges them by the target.
arm-wheels: | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	for version in 3.11 3.13; do \
	    $(BIN)/uv pip install --dry-run --python $(BIN)/python --target $(VENV)/arm-wheels \
	        --python-version $$version --python-platform aarch64-manylinux_2_36 \
	        --only-binary :all: --all-extras --requirements pyproject.toml || exit; \
	done

# Has the AsyncAPI project's own parser judge our document. Needs Node.js 18 or newer, and npm.
# One of its dependencies would report each installation from a script.
asyncapi: $(VENV)/.has-dev
	SCARF_ANALYTICS=false npm install --prefix $(VENV)/node --silent --ignore-scripts --no-audit \
	    --no-fund --no-update-notifier --no-package-lock @asyncapi/parser@3.6.3
	$(BIN)/rfid-gateway schema asyncapi | \
	    NODE_PATH=$(VENV)/node/node_modules node tests/gateway/contract/parse_asyncapi.js

test-programs:
	@missing=; for pair in $(TEST_PROGRAMS); do \
	    PATH="$$PATH:/usr/sbin" command -v "$${pair%:*}" >/dev/null || missing="$$missing $${pair#*:}"; \
	done; \
	if [ -n "$$missing" ]; then \
	    echo "Installing$$missing"; \
	    $(SUDO) apt-get update -qq && \
	    $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $$missing; \
	fi

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

clean:
	rm -rf $(VENV) .venv-bench dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
