"""Set-up's advice names the page's controls, and its ticks know what they rest on."""

import ast
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

import edgetrack
from edgetrack.control.calibration import load_calibration
from edgetrack.core.zones import Zone
from edgetrack.pipeline.setup.ledger import FILE_NAME, Ledger
from edgetrack.pipeline.setup.wording import for_the_page
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.root import Settings

FORMATS = Path(__file__).parents[1] / "fixtures/formats"
ON_THE_PAGE = (
    r"camera\.(source|rotate)|ptz\.(port|address|baud|protocol|username|password|send_only)\b"
    r"|mqtt\.(host|port|tls|username|password|home_assistant)\b|`edgetrack (calibrate|trust)"
)


def messages():
    """Each piece of running text in the code that a step can fail in."""
    for package in ("drivers", "discovery", "calibration", "control", "telemetry/mqtt", "core"):
        for file in (Path(edgetrack.__file__).parent / package).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(file.read_text())))
            docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    yield str(node.value)


def test_no_message_names_a_key_or_a_command_that_the_page_has_a_control_for():
    found = [each for each in messages() if re.search(ON_THE_PAGE, each)]
    assert len(found) > 20
    assert not [each for each in map(for_the_page, found) if re.search(ON_THE_PAGE, each)]


def test_other_keys_are_called_keys_and_host_names_stay():
    assert for_the_page("check ptz.model") == "check ptz.model (in the settings file)"
    for host in ("camera.local", "mqtt.host.example.org", "hall.ptz.port"):
        assert for_the_page(f"cannot reach {host}; try again") == f"cannot reach {host}; try again"


def settings(folder, camera=(), ptz=()):
    camera = {"source": "rtsp://admin:a@192.0.2.1/1", **dict(camera)}
    ptz = {"protocol": "visca-ip", "port": "192.0.2.1", **dict(ptz)}
    return Settings(state_dir=folder, camera=camera, ptz=ptz)


@pytest.fixture
def status(tmp_path):
    shutil.copy(FORMATS / "calibration-1.json", tmp_path / "calibration.json")
    zones = (Zone(name="Stage", kind="start", pan_deg=(-10, 10)),)
    configure = SimpleNamespace(zones=zones, framing=FramingSettings(home_preset=0))
    store = SimpleNamespace(calibration=load_calibration(tmp_path), configure=configure)
    return SimpleNamespace(settings=settings(tmp_path), store=store)


@pytest.mark.parametrize(
    ("change", "standing"),
    [
        ({"camera": {"source": "rtsp://admin:new@192.0.2.1/1"}}, "done"),
        ({"camera": {"source": "rtsp://admin:a@192.0.2.2/1"}}, "again"),
        ({"camera": {"rotate": 180}}, "again"),
        ({"ptz": {"protocol": "onvif"}}, "again"),
        ({"ptz": {"invert_pan": True}}, "again"),
        ({"ptz": {"protocol": "digital", "port": ""}}, "again"),
    ],
)
def test_a_change_undoes_the_steps_that_rested_on_it_also_over_a_restart(
    status, tmp_path, change, standing
):
    ledger = Ledger(status)
    assert ledger.standings()["directions"] is None
    ledger.confirm("directions")
    assert set(ledger.standings().values()) == {"done"}
    ledger.save()
    status.settings = settings(tmp_path, **change)
    assert set(Ledger(status).standings().values()) == {standing}


def test_the_first_format_still_opens_and_a_stage_drawn_anew_is_done(status, tmp_path):
    shutil.copy(FORMATS / "steps-v1.json", tmp_path / FILE_NAME)
    assert Ledger(status).standings()["directions"] == "done"
    status.settings = settings(tmp_path, camera={"rotate": 90})
    status.store.configure.zones = (Zone(name="Stage", kind="start", pan_deg=(-5, 5)),)
    found = Ledger(status).standings()
    assert (found["stage"], found["home"]) == ("done", "again")
