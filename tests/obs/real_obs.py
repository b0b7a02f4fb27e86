"""`etc/obs/edgetrack.lua` in the real OBS. `make test-obs` runs it with loopback alone."""

import json
import os
import signal
import subprocess

import pytest

from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import RoomScene
from tests.support.daemon import Daemon
from tests.support.machine import PROJECT
from tests.support.waiting import wait_for

TOKEN = "0123456789abcdef0123"
PRESSES_STOP = """
function script_load()
  obslua.timer_add(function()
    if os.remove("%s") then obslua.obs_frontend_recording_stop() end
  end, 200)
end
"""


def configure(home, **fields):
    folder = home / ".config/obs-studio"
    (folder / "basic/scenes").mkdir(parents=True)
    (folder / "basic/profiles/Hall").mkdir(parents=True)
    names = "Profile=Hall\nProfileDir=Hall\nSceneCollection=Hall\nSceneCollectionFile=Hall"
    (folder / "global.ini").write_text(f"[General]\nFirstRun=true\n[Basic]\n{names}\n")
    video = "BaseCX=320\nBaseCY=180\nOutputCX=320\nOutputCY=180\nFPSCommon=10"
    (folder / "basic/profiles/Hall/basic.ini").write_text(
        f"[General]\nName=Hall\n[Video]\n{video}\n"
    )
    (home / "finger.lua").write_text(PRESSES_STOP % (home / "stop"))
    scripts = [
        {"path": str(PROJECT / "etc/obs/edgetrack.lua"), "settings": fields},
        {"path": str(home / "finger.lua"), "settings": {}},
    ]
    scene = {"name": "Hall", "sources": [], "modules": {"scripts-tool": scripts}}
    (folder / "basic/scenes/Hall.json").write_text(json.dumps(scene))


@pytest.mark.parametrize("calendar", [False, True])
def test_a_recording_books_the_room_or_puts_it_on_air(tmp_path, broker, calendar):
    with SimCamera(RoomScene([], 1), fps=5) as camera:
        daemon = Daemon(tmp_path / "box", broker, schedule={}, **camera.tables())
        with daemon:
            daemon.configure(web=daemon.tables["web"] | {"token": TOKEN})
            daemon.reload()
            wait_for(lambda: daemon.overview() is None, "the token to be needed")
            configure(tmp_path, address=f"{daemon.url}/", token=TOKEN, calendar=calendar)
            obs = subprocess.Popen(
                ["xvfb-run", "-a", "obs", "--startrecording"],
                env={"PATH": os.environ["PATH"], "HOME": str(tmp_path)},
                process_group=0,
            )

            def is_live():
                state = daemon.operator.last("state")
                return state["tally"] == "program" if calendar else "booking" in state

            try:
                wait_for(is_live, "the recording", 90)
                (tmp_path / "stop").touch()
                wait_for(lambda: not is_live(), "its end", 60)
            finally:
                os.killpg(obs.pid, signal.SIGTERM)
                obs.wait()
