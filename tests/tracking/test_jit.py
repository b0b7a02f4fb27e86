import os
import subprocess
import sys

import pytest

PROGRAM = """
from edgetrack.tracking.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


def run(folder, **environment):
    (folder / "program.py").exists() or (folder / "program.py").write_text(PROGRAM)
    command = [sys.executable, folder / "program.py"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_truncated_cache_is_rebuilt(tmp_path, kind):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run(tmp_path, **cache)
    [file] = tmp_path.rglob(f"*.{kind}")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert run(tmp_path, **cache) == ["42", "0"]
    assert run(tmp_path, **cache) == ["42", "1"]


def test_kernels_run_with_nowhere_to_write_and_no_home(tmp_path):
    blocked = tmp_path / "__pycache__"  # a file in the folder's place stops even root
    blocked.touch()
    nowhere = {key: str(blocked / "x") for key in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    assert run(tmp_path, **nowhere) == ["42", "0"]


def test_a_cached_kernel_loads_without_the_compiler(tmp_path):
    probe = "import sys; print('numba.np.linalg' in sys.modules)"
    (tmp_path / "program.py").write_text(PROGRAM + probe)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert run(tmp_path, **cache) == ["42", "0", "True"]
    assert run(tmp_path, **cache) == ["42", "1", "False"]


def test_a_kernel_is_compiled_again_when_anything_it_imports_changes_and_only_then(tmp_path):
    sources = {
        "__init__": "",
        "numbers": "FACTOR = 2",
        "inner": "from toy.numbers import FACTOR\n@kernel\ndef scale(x): return FACTOR * x",
        "outer": "from toy import (\n inner,\n)\n@kernel\ndef double(x): return inner.scale(x)",
        "unrelated": "",
    }

    def run_with(**changes):
        for name, text in (sources | changes).items():
            header = "from edgetrack.tracking.jit import kernel\n"
            (tmp_path / f"toy/{name}.py").write_text(header + text)
        return run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"), PYTHONDONTWRITEBYTECODE="1")

    (tmp_path / "toy").mkdir()
    (tmp_path / "program.py").write_text(
        "from toy.outer import double\n" + PROGRAM.splitlines()[-1]
    )
    assert run_with() == ["42", "0"]
    assert run_with(unrelated="OTHER = 1") == ["42", "1"]
    assert run_with(numbers="FACTOR = 3") == ["63", "0"]


RENAMED = """
from numba.core.caching import Cache

private = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda self, sig, context: context.refresh() or private(self, sig, context)
"""


def test_the_cache_still_works_when_numba_renames_its_private_loader(tmp_path):
    (tmp_path / "program.py").write_text(RENAMED + PROGRAM)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [run(tmp_path, **cache) for _ in range(2)] == [["42", "0"], ["42", "1"]]


SCENE = """
import cv2, numpy as np
from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion

wall = cv2.resize(np.random.default_rng(0).integers(0, 255, (30, 40, 3), np.uint8), (400, 300))
scene = CameraMotion(wall[:240, :320].copy())
for step in range(1, 9):
    print(*scene.measure(wall[step : step + 240, 3 * step :][:, :320].copy(), Box(0, 0, 9, 9), 1.0))
"""


def test_kernels_that_call_kernels_give_the_same_bits_fresh_and_cached(tmp_path):
    (tmp_path / "program.py").write_text(SCENE)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert run(tmp_path, **cache) == run(tmp_path, **cache)
