"""The life of the package on a fresh system. The tests of one release run in this order."""

import signal
import statistics
import subprocess
import time
from pathlib import Path

import pytest
import tomli_w

from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.cameras.onvif.server import PASSWORD, USERNAME
from edgetrack.sim.live.camera import SimCamera
from tests.support import machine
from tests.support.daemon import Operator
from tests.support.installed import SECRET, SETTINGS, InstalledBox
from tests.support.reports import members
from tests.support.stage import LOCKED, pacing_room
from tests.support.waiting import wait_for

MAX_INSTALLED_MB = 596
ONE_KERNEL = """
import sys, time
sys.path.insert(0, "/usr/lib/edgetrack")
import cv2, numba
sys.path.insert(0, "/root")
from one_kernel import double
double(1)
print(len(double.stats.cache_hits), time.monotonic())
"""


def report(text):
    print(f"\n    {text}", end=" ")


@pytest.fixture(scope="module", params=machine.RELEASES, ids="debian{}".format)
def box(request, tmp_path_factory):
    architecture = machine.own_architecture()
    if architecture not in machine.ARCHITECTURES:
        pytest.skip("only this machine's architecture can be booted")
    deb = machine.package(request.param, architecture)
    template = machine.debian_root("boot", request.param, architecture)
    folder = tmp_path_factory.mktemp("box")
    (folder / "debs").mkdir()
    with machine.private_network(), SimCamera(pacing_room(), width=480, height=270) as camera:
        terminal = Path(camera.line.settings.port).resolve()
        binds = {"/dev/ttyUSB0": terminal, "/mnt": deb.parent, "/srv": folder / "debs"}
        with machine.Machine(template, folder / "root", binds) as system:
            system.run("chown root:dialout /dev/ttyUSB0; chmod 660 /dev/ttyUSB0")
            box = InstalledBox(system, camera, deb)
            box.upgrades = folder / "debs"
            try:
                yield box
            finally:
                (folder / "journal.txt").write_text(system.run("journalctl").stdout)
                if box.operator:
                    box.operator.close()


def test_a_fresh_install_runs_moves_nothing_and_compiles_its_kernels(box):
    box.run("apt-get install -y /mnt/edgetrack_*.deb")
    started_s = time.monotonic()
    status = box.wait_status(lambda text: "no camera is set" in text and "tracker" not in text)
    report(f"first compile {time.monotonic() - started_s:.0f} s; status: {status}")
    box.let_pass(16)  # a missing camera does not starve the watchdog
    assert (box.system.show("ActiveState"), box.system.show("NRestarts")) == ("active", "0")
    assert box.system.process().uids().real != 0
    assert not box.ptz.commands
    assert list(box.system.path("/var/cache/edgetrack").rglob("*.nbc"))
    installed_kib = box.run("dpkg-query -W -f '${Installed-Size}' edgetrack").stdout
    sizes = box.deb.stat().st_size / 1e6, int(installed_kib) * 1024 / 1e6
    report("package {:.0f} MB, installed {:.0f} MB".format(*sizes))
    assert sizes[1] <= MAX_INSTALLED_MB


def test_every_module_imports_and_completion_knows_the_commands(box):
    """All but the one that prepares the stand-in detector, which the package never needs."""
    box.run(
        """PYTHONPATH=/usr/lib/edgetrack python3 -B -c '
import importlib, pkgutil, edgetrack
for module in pkgutil.walk_packages(edgetrack.__path__, "edgetrack."):
    if not module.name.endswith("__main__") and module.name != "edgetrack.models.detr":
        importlib.import_module(module.name)'"""
    )
    completed = box.run(
        """. /usr/share/bash-completion/completions/edgetrack; set +e
        COMP_WORDS=(edgetrack ptz stop --con) COMP_CWORD=3; _edgetrack; echo ${COMPREPLY[@]}
        COMP_WORDS=(edgetrack ch) COMP_CWORD=1; _edgetrack; echo ${COMPREPLY[@]}"""
    )
    assert completed.stdout.split() == ["--config", "check"]
    assert "search\\-baud" in box.run("zcat /usr/share/man/man1/edgetrack.1.gz").stdout


def test_the_models_are_there_and_opencv_and_pyav_read_each_others_video(box):
    listed = box.run("edgetrack models").stdout
    assert "/usr/share/edgetrack/models" in listed and listed.count(" ready ") >= 2
    said = box.run(
        """cd /tmp; PYTHONPATH=/usr/lib/edgetrack python3 -B -c '
import cv2, numpy, av
video = cv2.VideoWriter("a.mp4", cv2.VideoWriter.fourcc(*"mp4v"), 10, (64, 48))
video.write(numpy.full((48, 64, 3), 200, "uint8")), video.release()
frame = next(av.open("a.mp4").decode(video=0)).to_ndarray(format="bgr24")
print(frame.mean(), cv2.VideoCapture("a.mp4").read()[1].mean())'; rm a.mp4"""
    )
    assert [float(each) for each in said.stdout.split()] == pytest.approx([200, 200], abs=5)


def test_opencv_computes_large_matrices_through_debians_lapack(box):
    box.run(
        """PYTHONPATH=/usr/lib/edgetrack python3 -B -c '
import cv2, numpy
a = numpy.random.default_rng(0).normal(size=(150, 150))
inverse = cv2.invert(a, flags=cv2.DECOMP_SVD)[1]
assert numpy.allclose(cv2.gemm(a, inverse, 1, None, 0), numpy.eye(150))
assert "/liblapack.so" in open("/proc/self/maps").read()'"""
    )


def test_the_units_verify_and_are_sandboxed(box):
    verified = box.run("systemd-analyze verify --man=no edgetrack.service edgetrack@a.service")
    assert verified.stdout + verified.stderr == ""
    for unit in ("edgetrack.service", "edgetrack@a.service"):
        scored = box.run(f"systemd-analyze security --threshold=25 {unit}")
        report(scored.stdout.strip().splitlines()[-1])


def test_after_editing_the_settings_the_camera_follows_a_selection_over_mqtt(box):
    box.run(
        f"""cd /usr/share/doc/edgetrack/examples/mosquitto
        cp edgetrack.conf /etc/mosquitto/conf.d/; cp edgetrack.acl /etc/mosquitto/
        touch /etc/mosquitto/edgetrack.passwd
        for user in hall-a box-side operator; do
            mosquitto_passwd -b /etc/mosquitto/edgetrack.passwd $user {SECRET}
        done
        systemctl restart mosquitto
        echo {SECRET} > /etc/edgetrack/mqtt-password"""
    )
    box.operator = Operator(1883, "hall-a", username="operator", password=SECRET)
    box.configure()
    probed = box.run("edgetrack check --probe").stdout
    assert "the camera on /dev/ttyUSB0 answers" in probed and SECRET not in probed
    box.run("systemctl reload edgetrack")
    box.follow()
    report(f"memory {box.memory_mb():.0f} MB in the run that compiled the kernels")


def test_nothing_is_written_while_it_follows(box):
    before = box.files()
    box.let_pass(12)
    assert box.files() == before


def test_a_report_from_the_sandboxed_service_replays_and_holds_no_password(box):
    box.run("edgetrack report --out /srv/report.zip")
    files = members(box.upgrades / "report.zip")
    assert b"starting as" in files["journal.txt"]
    assert not [name for name, content in files.items() if SECRET.encode() in content]
    assert "commands are the same" in box.run("edgetrack replay /srv/report.zip").stdout


def test_reload_applies_good_settings_and_refuses_bad_ones(box):
    pid = box.system.show("MainPID")
    box.configure(framing=LOCKED | {"shot": "wide"})
    box.run("systemctl reload edgetrack")
    wait_for(lambda: box.operator.last("config")["framing"]["shot"] == "wide", "the new shot")
    box.system.write(SETTINGS, tomli_w.dumps(box.tables | {"framing": {"stile": "locked"}}))
    assert box.run("systemctl reload edgetrack", check=False).returncode
    box.wait_status(lambda text: "old settings stay" in text and "stile" in text, timeout_s=30)
    assert (box.system.show("MainPID"), box.system.show("ActiveState")) == (pid, "active")
    assert box.operator.last("config")["framing"]["shot"] == "wide"


def test_bad_settings_fail_once_with_the_cause(box):
    assert box.run("systemctl restart edgetrack", check=False).returncode
    box.let_pass(5)
    found = [box.system.show(name) for name in ("ActiveState", "NRestarts", "ExecMainStatus")]
    assert found == ["failed", "0", "2"]
    assert "stile" in box.run("systemctl status --full edgetrack", check=False).stdout
    box.configure()
    box.run("systemctl start edgetrack")


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP", "SIGKILL to all", "systemctl restart"])
def test_a_blow_in_mid_pan_stops_the_camera_and_the_service_returns(box, blow):
    box.wait_healthy()
    main = box.system.process()
    victims = [*main.children(), main] if blow.endswith("all") else [main]
    box.operator.do("move", pan=0.2, duration_s=10)  # longer than any stop may take
    wait_for(lambda: box.is_driven() and box.ptz.moving, "the pan")
    box.let_pass(0.5)
    struck_s = time.monotonic()
    if blow.startswith("systemctl"):
        box.run("systemctl restart --no-block edgetrack")
    else:
        for victim in victims:
            victim.send_signal(signal.SIGSTOP if blow == "SIGSTOP" else signal.SIGKILL)
    stop_s = box.time_to_stop_s(struck_s)
    box.let_pass(0.3)
    assert not box.is_driven()
    wait_for(lambda: not main.is_running(), "the old process to go", 60)
    wait_for(lambda: box.system.show("ActiveState") == "active", "the service", 120)
    box.wait_healthy()
    report(f"stop after {stop_s:.2f} s, working again after {time.monotonic() - struck_s:.1f} s")
    assert stop_s < 8


def test_a_damaged_cache_is_rebuilt(box):
    box.run("systemctl stop edgetrack")
    assert box.system.show("Result") == "success"
    damaged = sorted(box.system.path("/var/cache/edgetrack").rglob("*.nbc"))[::8]
    for file in damaged:
        file.write_bytes(file.read_bytes()[:100])
    box.run("systemctl start edgetrack")
    box.wait_healthy()
    assert any(file.stat().st_size > 100 for file in damaged)


def test_time_from_start_to_the_first_tracked_frame(box):
    """Reported and not asserted, as it depends on the machine's load."""
    kernel = "import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n"
    box.system.write("/root/one_kernel.py", kernel)
    box.system.write("/root/baseline.py", ONE_KERNEL)
    baseline = "OPENBLAS_NUM_THREADS=1 python3 /root/baseline.py"
    box.run(baseline)
    patch = {"x": 0.4, "y": 0.3, "w": 0.2, "h": 0.4}
    baselines_s, starts_s = [], []
    for _ in range(3):
        box.run("systemctl stop edgetrack")
        begun_s = time.monotonic()
        hits, ended_s = box.run(baseline).stdout.split()
        assert hits == "1"
        baselines_s.append(float(ended_s) - begun_s)
        box.operator.wait_availability("offline")
        box.operator.seen["target"].clear()
        box.run("systemctl start --no-block edgetrack")
        box.operator.wait_availability("online")
        wait_for(lambda: box.operator.ask("select", box=patch)["ok"], "a selection", 120)
        box.operator.wait("target", 120)
        now_s = time.monotonic()
        starts_s.append(now_s - int(box.system.show("ExecMainStartTimestampMonotonic")) / 1e6)
    start_s, baseline_s = statistics.median(starts_s), statistics.median(baselines_s)
    report(f"start {start_s:.2f} s, baseline {baseline_s:.2f} s: {start_s / baseline_s:.1f} times")
    box.run("rm -r /root/one_kernel.py /root/baseline.py /root/__pycache__")


def test_a_second_camera_has_its_own_id_and_state_and_takes_credentials(box):
    with serve("onvif", SimPtz()) as line:
        ptz = {"protocol": "onvif", "port": line.settings.port, "username": USERNAME}
        side = {
            "camera": {"source": box.camera.video.url},
            "ptz": ptz | {"password_file": "side-password"},
            "people": {"enabled": False},
            "mqtt": {"username": "box-side", "password": SECRET},
            "web": {"listen": "127.0.0.1:8480"},
        }
        box.system.write("/etc/edgetrack/side.toml", tomli_w.dumps(side))
        box.system.write(
            "/etc/systemd/system/edgetrack@side.service.d/secret.conf",
            "[Service]\nLoadCredential=side-password\n",
        )
        box.run(
            f"""mkdir -p /etc/credstore; (umask 077; echo {PASSWORD} >/etc/credstore/side-password)
            edgetrack check --probe --config /etc/edgetrack/side.toml
            systemctl daemon-reload; systemctl enable --now edgetrack@side"""
        )
        box.wait_healthy("edgetrack@side")
        box.run("edgetrack ctl pause --config /etc/edgetrack/side.toml")
        assert box.system.path("/var/lib/edgetrack/instances/side/state.json").exists()
        box.run("systemctl reload edgetrack@side; systemctl restart edgetrack@side")
        said = [entry["MESSAGE"] for entry in box.journal("--unit=edgetrack@side")]
        assert "stopped" in said  # the stop hook had the credential too
        assert any("starting as 'box-side'" in each for each in said)


def test_the_journal_has_fields_and_no_passwords(box):
    box.camera.video.go_away()
    try:
        box.wait_status(lambda text: "camera" in text, timeout_s=30)
    finally:
        box.camera.video.heal()
    entries = box.journal("EDGETRACK_ID=hall-a")
    assert entries and all(each["EDGETRACK_PART"] for each in entries)
    assert {"4", "6"} <= {each["PRIORITY"] for each in entries}
    assert SECRET not in box.run("journalctl --output=export").stdout


def test_the_intel_package_installs_and_the_service_goes_on_with_no_such_device(box):
    if machine.own_architecture() != "amd64":
        pytest.skip("it is for amd64 only")
    box.run("apt-get install -y /mnt/edgetrack-intel_*.deb; systemctl daemon-reload")
    box.run("systemctl restart edgetrack")
    assert "render" in box.system.show("SupplementaryGroups")
    box.wait_healthy()
    box.memory_mb()  # waits for people to be found
    box.run("apt-get purge -y edgetrack-intel; systemctl daemon-reload")
    assert "render" not in box.system.show("SupplementaryGroups")


def _next_version(deb, folder):
    """The same files under a higher version."""
    newer = folder / "edgetrack_next.deb"
    script = f"""cp '{deb}' {newer}; dpkg-deb --control {newer} control
        sed -i 's/^Version: .*/&.1/' control/control
        name=$(ar t {newer} | grep control); tar -caf $name -C control .; ar r {newer} $name"""
    subprocess.run(["sh", "-ec", script], cwd=folder, check=True)


def test_an_upgrade_keeps_settings_and_state_and_restarts_every_camera(box):
    box.operator.do("set", framing={"lead_room": 0.11})
    settings = box.system.path(SETTINGS).read_text()
    box.system.write("/var/cache/edgetrack/kernels-old/stale.nbc", "")
    units = ("edgetrack", "edgetrack@side")
    pids = [box.system.show("MainPID", unit) for unit in units]
    _next_version(box.deb, box.upgrades)
    box.operator.seen["config"].clear()
    box.run("apt-get install -y /srv/edgetrack_next.deb")
    assert box.run("dpkg-query -W edgetrack").stdout.strip().endswith(".1")
    assert box.system.path(SETTINGS).read_text() == settings
    assert not box.system.path("/var/cache/edgetrack/kernels-old").exists()
    assert all(box.system.show("MainPID", unit) not in ("0", *pids) for unit in units)
    framing = box.operator.wait("config")["framing"]
    assert (framing["shot"], framing["lead_room"]) == ("wide", 0.11)
    box.follow()
    box.run("systemctl stop edgetrack@side")  # it would take a share of the libraries' memory
    report(f"memory {box.memory_mb():.0f} MB with a warm cache")
    box.run("systemctl start edgetrack@side")


def test_remove_stops_everything_and_keeps_settings_and_state(box):
    assert box.run("dpkg --verify edgetrack").stdout == ""
    box.run("apt-get remove -y edgetrack")
    assert not box.is_driven()
    assert box.run("grep -sx 'edgetrack.*' /proc/[0-9]*/comm", check=False).stdout == ""
    assert not box.system.path("/usr/lib/edgetrack").exists()
    for kept in (SETTINGS, "/var/lib/edgetrack/state.json"):
        assert box.system.path(kept).exists()


def test_purge_leaves_nothing(box):
    box.run("apt-get purge -y edgetrack; rm -r /etc/systemd/system/edgetrack@side.service.d")
    search = "find /etc /usr /var -iname '*edgetrack*' ! -path '/etc/mosquitto/*'"
    assert box.run(search).stdout == ""
