# The Debian packages. `make test-deb RELEASES=12 ARCHITECTURES=amd64` does one of the four.
RELEASES ?= 12 13
ARCHITECTURES ?= amd64 arm64
# `REVISION=` builds the files as they are.
REVISION ?= HEAD
# The releases that `make test-deb` upgrades from.
PREVIOUS ?= ed6cfd4 7483b91

.PHONY: deb previous-deb test-deb test-arm64 lock-wheels

deb: .venv/installed
	@$(NEED) debhelper dpkg-dev mmdebstrap debian-archive-keyring python3-pip git apt-utils
	$(BIN)/edgetrack models fetch --dir build/deb/models
	@for release in $(RELEASES); do for arch in $(ARCHITECTURES); do \
		debian/build $$release $$arch $(REVISION) || exit; done; done
	scripts/apt-repository dist

# Each is built once, by that release's own scripts, for this machine's architecture.
previous-deb: deb
	@mkdir -p build/deb/roots
	@arch=$$(dpkg --print-architecture); for commit in $(PREVIOUS); do \
		old=build/previous/$$commit; mkdir -p $$old/build/deb; git archive $$commit | tar -x -C $$old; \
		for kept in roots wheels; do ln -sfn $(CURDIR)/build/deb/$$kept $$old/build/deb/$$kept; done; \
		for release in $(RELEASES); do ls $$old/dist/debian$$release-$$arch/*.deb 2>/dev/null || \
			$(MAKE) -C $$old deb RELEASES=$$release ARCHITECTURES=$$arch REVISION= || exit; done; done

test-deb: previous-deb .venv/installed-dev
	@$(NEED) systemd-container iproute2 lintian qemu-user-static ffmpeg
	$$([ $$(id -u) = 0 ] || echo sudo -E) env RELEASES="$(RELEASES)" ARCHITECTURES="$(ARCHITECTURES)" \
		PREVIOUS="$(PREVIOUS)" $(BIN)/pytest -o python_files='deb_*.py' -p no:cacheprovider --timeout=3600 -sv tests/deb $(ARGS)

# The default tracker's boxes here and on arm64 under qemu. It needs neither root nor a package.
test-arm64: .venv/installed-dev models
	@$(NEED) mmdebstrap debian-archive-keyring qemu-user-static
	$(BIN)/pytest --timeout=3600 -sv tests/tracking/slow_arm64.py $(ARGS)

lock-wheels: .venv/installed
	$(BIN)/python -B debian/lock-wheels
