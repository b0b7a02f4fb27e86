"""A kernel that compiles on a real frame stalls it, and keeps the compiler in memory."""

import subprocess
import sys
from pathlib import Path

import pytest

from edgetrack.tracking.registry import METHODS

ONLY_FOR_FINDING_PEOPLE = {"rigid_scores"}


@pytest.mark.parametrize("method", METHODS)
def test_warming_up_runs_every_kernel_that_a_tracker_can_call(method):
    command = [sys.executable, "-m", "tests.support.cold_kernels", method]
    cold = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert set(cold.split()) <= ONLY_FOR_FINDING_PEOPLE
