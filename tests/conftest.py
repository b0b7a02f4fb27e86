import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(name, "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def footage():
    folder = os.environ.get("EDGETRACK_FOOTAGE")
    if not folder or not Path(folder, "sot").is_dir():
        pytest.skip("EDGETRACK_FOOTAGE does not name the labelled footage")
    return Path(folder).resolve()


@pytest.fixture
def broker(tmp_path):
    from edgetrack.sim.live.broker import Broker

    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture(scope="session")
def models():
    from edgetrack.models.store import ModelStore

    if (store := ModelStore()).lacking():
        pytest.skip("the models are not fetched; run `edgetrack models fetch`")
    return store
