import os
import re
import shlex
import subprocess

import psutil
import pytest

from tests.support.cli import EDGETRACK, run_cli
from tests.support.waiting import wait_for


def read_until(demo, pattern):
    seen = []
    for line in demo.stdout:
        seen.append(line)
        if match := re.search(pattern, line):
            return match
    pytest.fail(f"the demo ended without {pattern!r}:\n{''.join(seen)}")


def test_the_demo_follows_obeys_its_own_hint_and_leaves_nothing_behind(tmp_path):
    command = [*EDGETRACK, "demo", "--seconds", "90", "--web-port", "0", "--mqtt-port", "0"]
    # Settings meant for a real installation must not reach the demo's daemon.
    environment = os.environ | {"TMPDIR": str(tmp_path), "EDGETRACK_PTZ__PROTOCOL": "none"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    ) as demo:
        try:
            hint = read_until(demo, r" (ctl .* stop) ")[1]
            # Unless the camera follows, the speaker walks out of its view.
            read_until(demo, r"tracking .* pan +[+-]([5-9]|\d\d)\.")
            assert run_cli(*shlex.split(hint), "--timeout", "30").stdout.startswith("demo: ok")
            read_until(demo, "paused")
            children = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.terminate()
            rest = demo.stdout.read()
    assert demo.returncode == 0, rest
    assert "the camera panned" in rest
    assert len(children) >= 5
    assert not psutil.wait_procs(children, timeout=10)[1]
    assert not list(tmp_path.iterdir())


def test_a_demo_that_is_killed_takes_its_children_and_its_folder_with_it(tmp_path):
    command = [*EDGETRACK, "demo", "--web-port", "0", "--mqtt-port", "0"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo:
        try:
            read_until(demo, "Starting the daemon")
            family = psutil.Process(demo.pid)
            wait_for(lambda: len(family.children(recursive=True)) >= 7, "the workers", 120)
            children = family.children(recursive=True)
        finally:
            demo.kill()
    assert not psutil.wait_procs(children, timeout=20)[1]
    assert not list(tmp_path.glob("edgetrack-demo-*"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--video", "missing.mp4"], "cannot read the video"),
        (["--box", "10,10,40,80"], "needs --video"),
        (["--protocol", "pelko"], "did you mean 'pelco-d'"),
    ],
)
def test_bad_arguments_get_one_message(arguments, cause):
    result = run_cli("demo", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
