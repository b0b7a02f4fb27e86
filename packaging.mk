# The Debian packages. `make test-deb RELEASES=12 ARCHITECTURES=amd64` does one of the four.
RELEASES ?= 12 13
ARCHITECTURES ?= amd64 arm64
# `REVISION=` builds the files as they are.
REVISION ?= HEAD

.PHONY: deb test-deb lock-wheels

deb:
	@$(NEED) debhelper dpkg-dev mmdebstrap debian-archive-keyring python3-pip git
	@for release in $(RELEASES); do for arch in $(ARCHITECTURES); do \
		debian/build $$release $$arch $(REVISION) || exit; done; done

test-deb: deb .venv/installed-dev
	@$(NEED) systemd-container iproute2 lintian qemu-user-static ffmpeg
	$$([ $$(id -u) = 0 ] || echo sudo -E) env RELEASES="$(RELEASES)" ARCHITECTURES="$(ARCHITECTURES)" \
		$(BIN)/pytest -o python_files='deb_*.py' -p no:cacheprovider --timeout=3600 -sv tests/deb $(ARGS)

lock-wheels: .venv/installed
	$(BIN)/python -B debian/lock-wheels
