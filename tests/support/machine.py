"""A fresh Debian system, booted with real systemd, and the packages that `make deb` built."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil

from tests.support.waiting import wait_for

PROJECT = Path(__file__).parents[2]
SUITES = {"12": "bookworm", "13": "trixie"}
RELEASES = os.environ.get("RELEASES", "12 13").split()
ARCHITECTURES = os.environ.get("ARCHITECTURES", "amd64 arm64").split()
PREVIOUS = os.environ.get("PREVIOUS", "ed6cfd4 7483b91").split()
"""The commits of the earlier releases."""
_CLONE_NEWNET = 0x40000000


def own_architecture():
    return subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()


def package(release, architecture):
    (path,) = PROJECT.glob(f"dist/debian{release}-{architecture}/edgetrack_*.deb")
    return path


def debian_root(kind, release, architecture):
    root = PROJECT / f"build/deb/roots/{kind}-{SUITES[release]}-{architecture}"
    make = PROJECT / "debian/make-root"
    subprocess.run([make, kind, SUITES[release], architecture, root], check=True)
    return root


@contextlib.contextmanager
def private_network():
    """This thread, and whatever it starts, has a loopback of its own and nothing else."""
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as outside:
        assert libc.unshare(_CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            yield
        finally:
            libc.setns(outside.fileno(), _CLONE_NEWNET)


class Machine:
    """Shares the network of the thread that boots it. `binds` maps paths inside to outside."""

    def __init__(self, template, root, binds):
        self.root, self._template, self._binds = root, template, binds

    def __enter__(self):
        subprocess.run(["cp", "-a", self._template, self.root], check=True)
        self.write("/etc/hostname", "box\n")
        self.write("/etc/dpkg/dpkg.cfg.d/quick", "force-unsafe-io\n")  # no sync for each file
        self.write("/etc/hosts", "127.0.0.1 localhost box\n")
        command = ["systemd-nspawn", "--boot", "--register=no", "--keep-unit", "--machine=box"]
        command += ["--console=pipe", "--link-journal=no", f"--directory={self.root}"]
        command += [f"--bind={outside}:{inside}" for inside, outside in self._binds.items()]
        log = self.root.with_suffix(".log")
        with log.open("wb") as output:
            self._nspawn = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=os.environ | {"SYSTEMD_NSPAWN_UNIFIED_HIERARCHY": "1"},
            )

        def booted():
            assert self._nspawn.poll() is None, log.read_text()
            inits = [
                p for p in psutil.Process(self._nspawn.pid).children() if p.name() == "systemd"
            ]
            self._init = inits[0] if inits else None
            state = inits and self.run("systemctl is-system-running", check=False).stdout.strip()
            return state in ("running", "degraded")

        try:
            wait_for(booted, "the boot", 120)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._nspawn.send_signal(signal.SIGTERM)  # an orderly shutdown
        try:
            self._nspawn.wait(60)
        except subprocess.TimeoutExpired:
            self._init.kill()
            self._nspawn.wait()
        shutil.rmtree(self.root)

    def run(self, script, check=True):
        enter = ["nsenter", f"--target={self._init.pid}", "--mount", "--uts", "--ipc", "--pid"]
        environment = {
            "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
            "HOME": "/root",
            "LANG": "C.UTF-8",
            "DEBIAN_FRONTEND": "noninteractive",
        }
        result = subprocess.run(
            [*enter, "bash", "-ec", script],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            env=environment,
            timeout=900,
        )
        assert not (check and result.returncode), f"{script}\n{result.stdout}{result.stderr}"
        return result

    def path(self, inside):
        return self.root / inside.lstrip("/")

    def write(self, inside, text):
        self.path(inside).parent.mkdir(parents=True, exist_ok=True)
        self.path(inside).write_text(text)

    def show(self, name, unit="edgetrack"):
        return self.run(f"systemctl show --value --property={name} {unit}").stdout.strip()

    def process(self, unit="edgetrack"):
        """The unit's main process, as seen from outside."""
        inside = self.show("MainPID", unit)
        for child in self._init.children():
            with contextlib.suppress(OSError):
                status = Path(f"/proc/{child.pid}/status").read_text()
                if status.partition("NSpid:")[2].partition("\n")[0].split()[-1] == inside:
                    return child
        raise AssertionError(f"{unit} is not running")
