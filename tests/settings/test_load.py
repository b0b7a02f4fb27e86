from pathlib import Path

import pytest

from edgetrack.core.errors import InputError
from edgetrack.settings.load import load_settings
from tests.support.resaved import FORMS

SAMPLE = Path(__file__).parents[1] / "fixtures/formats/settings-v1.toml"
TEXT = SAMPLE.read_text()


@pytest.fixture
def load(tmp_path):
    def saved(content):
        path = tmp_path / "edgetrack.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return saved


def test_version_1_opens_whole():
    settings = load_settings(SAMPLE)
    assert (settings.id, settings.ptz.protocol, settings.ptz.baud) == ("hall-a", "pelco-d", 2400)
    assert (settings.ptz.address, settings.framing.style, settings.mqtt.port) == (3, "locked", 1884)
    assert settings.zones[0].pan_deg == (-20.5, 20)
    assert (settings.people.auto_start, settings.handoff.neighbours) == ("zone", ("hall-b",))


@pytest.mark.parametrize("form", FORMS)
def test_however_it_was_saved_it_reads_the_same(load, form):
    assert load(FORMS[form](TEXT)) == load_settings(SAMPLE)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("pelco-d", "Pelco-D"),
        ("pelco-d", "pelco_d"),
        ("pelco-d", "PELCO D"),
        ("2400", '"2400"'),
        ("[ptz]", "[PTZ]"),
        ("state_dir", "State-Dir"),
        ("false", '"no"'),
        ("false", "False"),
        ('"off"', "false"),
        ('"broker"', '" broker "'),
    ],
)
def test_however_it_was_typed_it_reads_the_same(load, clean, typed):
    assert load(TEXT.replace(clean, typed)) == load_settings(SAMPLE)


@pytest.mark.parametrize(
    ("clean", "wrong", "cause"),
    [
        ("baud", "buad", "ptz: unknown key 'buad'; did you mean 'baud'"),
        ("[framing]", "[frameing]", "did you mean 'framing'"),
        ("1884", "70000", "mqtt.port"),
        ("1884", "true", "port must be a number"),
        ('"hall-a"', '"hall/a"', "id: .* cannot hold /"),
        ('"hall-a"', "“hall-a”", "line 3.*straight quotes"),
        ("baud = ", "baud =\u00a0", "no-break"),
        ("version = 1", "version = 2", "version"),
        ("baud = 2400", "baud = 2400\nBaud = 9600", "given twice"),
    ],
)
def test_a_mistake_is_named(load, clean, wrong, cause):
    with pytest.raises(InputError, match=cause):
        load(TEXT.replace(clean, wrong))


def test_a_legacy_code_page_in_a_value_is_not_guessed(load):
    with pytest.raises(InputError, match=r"line 3: .*not UTF-8"):
        load(TEXT.replace("hall-a", "#hörsaal").encode("cp1252"))


def test_the_environment_overrides_the_file(load, monkeypatch):
    monkeypatch.setenv("EDGETRACK_MQTT__HOST", "other")
    monkeypatch.setenv("EDGETRACK_MQTT__USERNAME", "cam")
    monkeypatch.setenv("EDGETRACK_MQTT__PASSWORD", "0123")
    monkeypatch.setenv("EDGETRACK_ID", "007")
    settings = load(TEXT.replace("[mqtt]", "[MQTT]"))
    assert (settings.id, settings.mqtt.host, settings.mqtt.port) == ("007", "other", 1884)
    assert settings.mqtt.password.get_secret_value() == "0123"


def test_a_misspelt_variable_is_named(load, monkeypatch):
    monkeypatch.setenv("EDGETRACK_MQTT__HSOT", "other")
    with pytest.raises(InputError, match="did you mean 'host'"):
        load(TEXT)
