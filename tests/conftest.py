import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(name, "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def _missing(reason):
    """A user may lack these; a gate that lacks them would pass without measuring anything."""
    (pytest.fail if os.environ.get("EDGETRACK_TEST_ALL") else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def _forget_secrets():
    """One test's password, such as "a", would be masked in the text of every later one."""
    from edgetrack.core import secrets

    with mock.patch.dict(secrets._passwords), mock.patch.dict(secrets._masks):
        yield


@pytest.fixture(scope="session")
def footage():
    folder = os.environ.get("EDGETRACK_FOOTAGE")
    if not folder or not Path(folder, "sot").is_dir():
        _missing("EDGETRACK_FOOTAGE does not name the labelled footage")
    return Path(folder).resolve()


@pytest.fixture
def broker(tmp_path):
    from edgetrack.sim.live.broker import Broker

    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture(scope="session")
def models():
    from edgetrack.models.store import ModelStore

    if not (store := ModelStore()).has_detector():
        _missing("the models are not fetched; run `edgetrack models fetch`")
    return store


@pytest.fixture(scope="session")
def default_networks(models):
    if any(models.missing()):
        _missing(f"{models.summary()}; docs/models.md says how to get the default ones")
    return models
