"""The daemon and a broker that is strict, absent or shared."""

import subprocess

import pytest

from edgetrack.sim.live.broker import Broker
from tests.support.cli import run_cli
from tests.support.daemon import Daemon, Operator
from tests.support.stage import staged
from tests.support.waiting import wait_for

UNPLUGGED = {"source": "/dev/v4l/by-id/unplugged"}


@pytest.fixture
def certificate(tmp_path):
    """Self-signed; it serves as authority, server and client alike."""
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True
    )
    return {"ca_file": str(cert), "cert_file": str(cert), "key_file": str(key)}


def test_log_in_and_tls_with_a_client_certificate(tmp_path, certificate):
    accounts, secret = tmp_path / "accounts", tmp_path / "secret"
    subprocess.run(["mosquitto_passwd", "-c", "-b", accounts, "cam", "right one"], check=True)
    secret.write_text("wrong one\n")
    options = (
        "cafile {ca_file}\ncertfile {cert_file}\nkeyfile {key_file}\n".format(**certificate)
        + f"require_certificate true\npassword_file {accounts}"
    )
    with Broker(tmp_path, options) as broker:
        mqtt = {"host": "127.0.0.1", "port": broker.port, "username": "cam", **certificate}
        mqtt["password_file"] = str(secret)
        with Daemon(tmp_path, camera=UNPLUGGED, mqtt=mqtt) as daemon:
            wait_for(lambda: "refused the log-in" in daemon.problem("mqtt"))
            assert "refused the log-in" in run_cli("ctl", "pause", "--config", daemon.config).stderr
            secret.write_text("right one\n")
            daemon.reload()
            wait_for(lambda: daemon.problem("mqtt") is None)
            done = run_cli("ctl", "pause", "--config", daemon.config)
            assert (done.stdout, done.stderr) == ("cam: ok\n", "")
            assert "unplugged" in wait_for(lambda: daemon.problem("camera"))
            assert " one" not in daemon.log


def test_tracking_goes_on_without_the_broker_and_all_is_back_with_it(tmp_path):
    absent = Broker(tmp_path / "broker")
    with staged(tmp_path, None, mqtt={"host": "127.0.0.1", "port": absent.port}) as stage:
        assert "refused" in stage.daemon.problem("mqtt")
        assert stage.daemon.post("select", box=stage.body()._asdict())["ok"]
        stage.wait_following()
        for _ in range(2):  # a restarted broker has forgotten everything
            with absent:
                operator = Operator(absent.port)
                operator.wait_availability("online", 20)
                operator.wait("state", state="tracking")
                operator.wait("info", id="cam")
                operator.do("snapshot")
                operator.close()


def test_two_boxes_with_one_id_say_so_and_stay_connected(tmp_path, broker):
    with Daemon(tmp_path / "one", broker, camera=UNPLUGGED) as one:
        with Daemon(tmp_path / "two", broker, camera=UNPLUGGED) as two:
            for daemon in (one, two):
                wait_for(lambda d=daemon: "another box uses the id 'cam'" in d.log)
                assert daemon.log.count("connected to the broker") == 1
        wait_for(lambda: one.operator.all("availability")[-2:] == [b"offline", b"online"])
