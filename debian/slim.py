"""Takes out of the unpacked wheels what the program never runs."""

import re
import shutil
from pathlib import Path

import elf

_UNUSED = (
    "bin",
    "**/tests",
    "**/*.pyi",
    "**/*.pyx",
    "**/*.pxd",
    "**/*.h",
    "**/*.a",
    "av/**/*.c",
    "cv2/data/*.xml",  # Haar cascades
    "lxml/objectify.*.so",
    "lxml/*.pxi",
    "lxml/html",
    "lxml/isoschematron",
    "lxml/sax.*",
    "numba/cuda",
    "numba/pycc",
    "numpy/_core/_simd.*.so",
    "numpy/_core/_*_tests.*.so",
    "numpy/f2py",
    "numpy/distutils",
    "openvino/frontend/[!_of]*/",  # readers of other formats than its own and ONNX
    "openvino/include",
    *(f"openvino/libs/libopenvino_{each}*" for each in ("auto_", "c.", "hetero_")),
    "openvino/libs/libopenvino_[!io]*_frontend.*",
    "openvino/tools",  # the converter, which reports usage
    "openvino_telemetry*",
    "pygments/formatters",
    "pygments/lexers/[!_p]*.py",  # rich loads the package, but no code is ever highlighted
    "pygments/lexers/_*_builtins.py",
    "recurring_ical_events/test",
)
_FFMPEG = re.compile(
    r"(lib(?:av(?:codec|format|util)|sw(?:scale|resample)))-\w+\.so\.(\d+)\.(\d+)\.\d+"
)


def _ffmpeg_in(folder: Path) -> dict[tuple[str, ...], Path]:
    """By name, major and minor version."""
    return {
        found.groups(): each for each in folder.iterdir() if (found := _FFMPEG.match(each.name))
    }


def _share_ffmpeg(root: Path) -> None:
    """OpenCV and PyAV each bring one. Where the versions agree, OpenCV is given PyAV's."""
    theirs, ours = root / "opencv_python_headless.libs", root / "av.libs"
    spare, kept = _ffmpeg_in(theirs), _ffmpeg_in(ours)
    if not spare or not spare.keys() <= kept.keys():
        return
    # The loader looks for what a library needs beside the link, not beside its target.
    links = {each.name: each for each in ours.iterdir() if not (theirs / each.name).exists()}
    links |= {path.name: kept[key] for key, path in spare.items()}
    for name, target in links.items():
        (theirs / name).unlink(missing_ok=True)
        (theirs / name).symlink_to(f"../{ours.name}/{target.name}")


def _use_debians_lapack(root: Path) -> None:
    """OpenCV's OpenBLAS is 42 MB, and only speeds up larger matrices than the program has."""
    (module,) = (root / "cv2").glob("*.so")
    (openblas,) = (name for name in elf.needed(module) if name.startswith("libopenblas"))
    elf.replace_needed(module, openblas, "liblapack.so.3")


def _drop_what_opencv_no_longer_loads(root: Path) -> None:
    theirs = root / "opencv_python_headless.libs"
    reached, waiting = set(), list((root / "cv2").glob("*.so"))
    while waiting:
        fresh = {theirs / name for name in elf.needed(waiting.pop())} - reached
        reached |= fresh
        waiting += [each for each in fresh if each.exists()]
    for each in set(theirs.iterdir()) - reached:
        each.unlink()


def slim(root: Path) -> None:
    for pattern in _UNUSED:
        for path in list(root.glob(pattern)):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    _share_ffmpeg(root)
    _use_debians_lapack(root)
    _drop_what_opencv_no_longer_loads(root)
    for library in filter(elf.is_library, root.rglob("*")):
        elf.compact(library)
