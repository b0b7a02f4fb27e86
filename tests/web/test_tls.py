"""HTTPS, and the command that opens the console to the network."""

import os
import re
import ssl
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import pytest

from edgetrack.core.errors import InputError
from edgetrack.settings.load import load_settings
from edgetrack.settings.web import WebSettings
from edgetrack.web.tls import OWN_FILE, fingerprint, given_context
from tests.support.cli import run_cli
from tests.support.daemon import Daemon
from tests.support.network import ip, isolated, neighbour
from tests.support.waiting import wait_for
from tests.support.web import RecordingDevice, serving

NOBODY = 65534


def served(host, port):
    return ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate((host, port), timeout=30))


def make_certificate(folder, name, *options):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-subj", "/CN=box", "-addext", "subjectAltName=IP:127.0.0.1"]
    command += ["-out", certificate, "-keyout", key, *(options or ["-nodes"])]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


def test_its_own_certificate_is_private_kept_and_replaced_only_when_damaged(tmp_path):
    def start():
        with serving(RecordingDevice(), tls=True, state_dir=tmp_path) as http:
            trusting = ssl.create_default_context(cafile=tmp_path / OWN_FILE)
            assert httpx.get(
                f"{http.base_url}/healthz", verify=trusting, trust_env=False
            ).is_success
            return served("127.0.0.1", http.base_url.port)

    first = start()
    assert start() == first and (tmp_path / OWN_FILE).stat().st_mode & 0o007 == 0
    (tmp_path / OWN_FILE).write_text("")
    assert start() != first


def test_a_given_certificate_is_served_and_its_faults_are_named(tmp_path):
    certificate, key = make_certificate(tmp_path, "a")
    with serving(RecordingDevice(), cert_file=certificate, key_file=key) as http:
        expected = ssl.PEM_cert_to_DER_cert(certificate.read_text())
        assert served("127.0.0.1", http.base_url.port) == expected
    locked = make_certificate(tmp_path, "c", "-passout", "pass:word")
    for files, cause in [
        ((certificate, tmp_path / "gone"), "web.key_file: cannot read"),
        ((certificate, None), "holds no key"),
        ((key, key), "holds no certificate"),
        ((certificate, make_certificate(tmp_path, "b")[1]), "is not the one of"),
        (locked, "is encrypted"),
    ]:
        with pytest.raises(InputError, match=cause):
            given_context(WebSettings(cert_file=files[0], key_file=files[1]))


def test_sharing_opens_a_running_console_to_another_host_until_it_is_undone(tmp_path):
    def status(url, **options):
        try:
            return there(
                lambda: httpx.get(url, verify=False, trust_env=False, **options)
            ).status_code
        except httpx.TransportError:
            return None

    with (
        isolated(),
        neighbour("lan", "192.0.2.1/24", "192.0.2.2/24") as there,
        Daemon(tmp_path) as daemon,
    ):
        before = daemon.config.read_bytes()
        printed = run_cli("console", "--share", "--config", daemon.config).stdout
        url, port, token = re.search(r"(https://192.0.2.1:(\d+))/#token=(\w{32})", printed).groups()
        assert status(f"{url}/api/state") is None
        daemon.reload()
        wait_for(lambda: status(f"{url}/api/state") == 401, "the shared console")
        assert status(f"{url}/api/setup", params={"token": token}) == 200
        assert fingerprint(there(served, "192.0.2.1", int(port))) in printed
        trusting = ssl.create_default_context(cafile=tmp_path / "state" / OWN_FILE)
        assert there(lambda: httpx.get(f"{url}/", verify=trusting, trust_env=False)).is_success

        ip("address add 192.0.2.7/24 dev lan")
        assert "certificate is new" in run_cli("console", "--config", daemon.config).stdout
        assert "certificate is new" not in run_cli("console", "--config", daemon.config).stdout
        listed = ["openssl", "x509", "-noout", "-text", "-in", tmp_path / "state" / OWN_FILE]
        assert "192.0.2.1, IP Address:192.0.2.7" in subprocess.check_output(listed, text=True)

        assert run_cli("console", "--unshare", "--config", daemon.config).returncode == 0
        daemon.reload()
        wait_for(daemon.overview, "the console on loopback")
        assert status(f"{url}/api/state") is None
        assert daemon.config.read_bytes() == before and token not in daemon.log


def test_the_addresses_are_found_without_netlink_as_in_the_services_sandbox():
    script = """
import ctypes, errno, socket
seccomp = ctypes.CDLL("libseccomp.so.2")
seccomp.seccomp_init.restype = ctypes.c_void_p
rules = ctypes.c_void_p(seccomp.seccomp_init(0x7FFF0000))  # allow all, but for
first_is_netlink = (ctypes.c_uint64 * 3)(4 << 32, socket.AF_NETLINK, 0)
call, refuse = seccomp.seccomp_syscall_resolve_name(b"socket"), 0x50000 | errno.EAFNOSUPPORT
assert not seccomp.seccomp_rule_add_array(rules, refuse, call, 1, first_is_netlink)
assert not seccomp.seccomp_load(rules)
from edgetrack.settings.web import WebSettings
from edgetrack.web.listener import hosts
print(*hosts(WebSettings(listen="0.0.0.0:8470", token="t")))
"""
    with isolated(), neighbour("lan", "192.0.2.1/24", "192.0.2.2/24"):
        ip("address add 192.0.2.7/24 dev lan")
        found = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert found.split() == ["192.0.2.1", "192.0.2.7"]


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_under_sudo_the_files_become_the_daemons(tmp_path_factory):
    with isolated(), tempfile.TemporaryDirectory() as name:
        os.chown(state := Path(name), NOBODY, NOBODY)
        config = tmp_path_factory.mktemp("etc") / "e.toml"
        config.write_text(f'state_dir = "{state}"\n')
        result = run_cli("console", "--share", "--config", config)
        assert result.returncode == 0, result.stderr
        assert load_settings(config).web.read_token() in result.stdout
        assert not run_cli(
            "console", "--invite", "viewer", "--name", "A", "--config", config
        ).returncode
        assert [file.stat().st_uid for file in state.iterdir()] == [NOBODY] * 4
