import socket

from edgetrack.pipeline.supervisor.notify import Notifier


def test_any_problem_text_reaches_systemd_as_one_status(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(10)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        Notifier().status("caméra:\0bad\udc80name\nREADY=1")
        assert systemd.recv(100).decode() == "STATUS=caméra: bad name READY=1"
