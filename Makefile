# Every target installs what it needs: Debian packages (through sudo) and a virtual environment.
PYTHON ?= python3
HOME_ASSISTANT_PYTHON ?= python3.14
BIN := .venv/bin
NEED := scripts/need-packages
TEST_PACKAGES := mosquitto mosquitto-clients ffmpeg openssl chromium fonts-dejavu-core prometheus \
	python3-gi gir1.2-gst-rtsp-server-1.0 gstreamer1.0-plugins-base gstreamer1.0-plugins-good \
	gstreamer1.0-plugins-ugly libfaketime nginx-light iproute2 curl apt-utils gpg gpg-agent

.PHONY: demo test test-console test-lowest test-home-assistant test-obs lint tools models docs chaos soak bench clean

demo: models
	-@$(NEED) mosquitto
	$(BIN)/edgetrack demo $(ARGS)

# The tests start hundreds of processes, which would each compile the package again.
test: lint tools models
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# The same tests on the oldest version of each library that pyproject.toml allows.
test-lowest: tools models
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) scripts/lowest_versions.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable '.[dev]'
	env -u PYTHONDONTWRITEBYTECODE .venv-lowest/bin/pytest -n 2 --dist loadfile $(ARGS)

# Root makes the network namespace that keeps Home Assistant on loopback.
test-home-assistant: tools .venv-home-assistant/installed
	$$([ $$(id -u) = 0 ] || echo sudo -E) $(BIN)/pytest -p no:cacheprovider -v \
		tests/home_assistant/real_home_assistant.py $(ARGS)

.venv-home-assistant/installed: tests/home_assistant/requirements.txt
	@command -v $(HOME_ASSISTANT_PYTHON) >/dev/null || { echo "Home Assistant needs Python 3.14," \
		"such as conda-forge's. Name it with HOME_ASSISTANT_PYTHON=/path/python."; exit 1; }
	$(HOME_ASSISTANT_PYTHON) -m venv .venv-home-assistant
	.venv-home-assistant/bin/pip install --quiet --requirement $<
	@touch $@

# Root makes the network namespace that keeps OBS on loopback.
test-obs: tools
	@$(NEED) obs-studio obs-plugins xvfb xauth libgl1-mesa-dri
	$$([ $$(id -u) = 0 ] || echo sudo -E) unshare --net sh -c 'ip link set lo up && \
		$(BIN)/pytest -p no:cacheprovider tests/obs/real_obs.py $(ARGS)'

# The console's slower tests, then its page tests in Firefox. Set-up needs root, for a network of
# its own. Later versions of Playwright send a command that Debian's Firefox lacks.
test-console: tools models build/node_modules/axe-core/axe.min.js
	@$(NEED) firefox-esr
	$(BIN)/pytest tests/web/slow_*.py $(ARGS)
	$(BIN)/pip install --quiet --upgrade --target build/bidi 'playwright==1.60.*'
	PYTHONPATH=build/bidi EDGETRACK_BROWSER=firefox \
		$(BIN)/pytest tests/web/test_console*.py tests/web/slow_console.py $(ARGS)

build/node_modules/axe-core/axe.min.js:
	@command -v npm >/dev/null || $(NEED) npm
	npm install --prefix build --no-save --no-audit --no-fund --ignore-scripts axe-core@4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python scripts/settings_reference.py > docs/settings.md
	$(BIN)/python -m edgetrack.telemetry.schemas docs/schemas

chaos soak: tools models
	$(BIN)/python -m benchmarks.daemon.$@ $(ARGS)

# These need the labelled footage: EDGETRACK_FOOTAGE=/path make bench
bench: tools models
	$(BIN)/python -m benchmarks.peers $(ARGS)

# Any other script in benchmarks/, by its bare name: `make bench-shots`, `make bench-claims`.
script = $(firstword $(wildcard benchmarks/*/$1.py) benchmarks/$1)
bench-%: tools models
	$(BIN)/python -m $(subst /,.,$(basename $(call script,$*))) $(ARGS)

# Without them everything runs on the model-free path, and the tests that need them skip.
models: .venv/installed
	-$(BIN)/edgetrack models fetch

tools: .venv/installed-dev
	@$(NEED) $(TEST_PACKAGES)

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(NEED) python3-venv
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	@$(NEED) gcc libc6-dev pkg-config libsystemd-dev python3-dev
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv* build dist .*_cache .hypothesis

-include packaging.mk
