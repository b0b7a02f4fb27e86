"""The apt repository, signed by the manual's lines and read by the real apt in a folder of ours."""

import os
import re
import shutil
import subprocess
import tempfile

import pytest

from tests.support.machine import PROJECT

MANUAL = (PROJECT / "docs/fleet.md").read_text()


@pytest.mark.skipif(not shutil.which("apt-ftparchive"), reason="apt-utils is not installed")
def test_apt_takes_its_own_release_from_the_signed_repository(tmp_path):
    def run(command, **environment):
        options = {"cwd": tmp_path, "capture_output": True, "text": True}
        return subprocess.run(["sh", "-ec", command], env=os.environ | environment, **options)

    (tmp_path / "source/DEBIAN").mkdir(parents=True)
    for release, arch in [(12, "amd64"), (12, "arm64"), (13, "arm64")]:
        fields = f"Version: {release}\nArchitecture: {arch}\nMaintainer: a\nDescription: a\n"
        (tmp_path / "source/DEBIAN/control").write_text(f"Package: edgetrack\n{fields}")
        folder = f"dist/debian{release}-{arch}"
        assert run(f"mkdir -p {folder}; dpkg-deb --build source {folder}").returncode == 0
    assert run(f"{PROJECT}/scripts/apt-repository dist").returncode == 0

    line = re.search(r"^deb \[.*", MANUAL, re.M)[0].replace(
        "/etc/apt/keyrings", f"{tmp_path}/dist/apt"
    )
    (tmp_path / "sources.list").write_text(re.sub(r"http:\S+", f"file:{tmp_path}/dist/apt", line))
    (tmp_path / "lists/partial").mkdir(parents=True)
    (tmp_path / "apt.conf").write_text(
        f'Dir::Etc "{tmp_path}"; Dir::State "{tmp_path}"; Dir::Cache "{tmp_path}";'
        'Dir::State::status "/dev/null"; APT::Sandbox::User "root";'
        'APT::Architecture "arm64"; APT::Architectures { "arm64"; };'
    )
    fetch = ("apt-get update; apt-get download edgetrack", {"APT_CONFIG": f"{tmp_path}/apt.conf"})
    assert "not signed" in run(fetch[0], **fetch[1]).stderr
    with tempfile.TemporaryDirectory() as keys:  # short, as it holds a socket
        signing = "\n".join(re.findall(r"^(?:gpg|for suite) .*", MANUAL, re.M))
        signed = run(f"trap 'gpgconf --kill gpg-agent' EXIT; {signing}", GNUPGHOME=keys)
    assert signed.returncode == 0, signed.stderr
    assert (fetched := run(fetch[0], **fetch[1])).returncode == 0, fetched.stderr
    assert [each.name for each in tmp_path.glob("*.deb")] == ["edgetrack_12_arm64.deb"]
