"""Lays out the program for debian/rules: stage.py RELEASE ARCHITECTURE CACHE DESTINATION."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import libraries
from libraries import DEBIAN, HOME, WHEELS
from targets import RELEASES

SOURCE = DEBIAN.parent
_LIST_MODELS = """
import pathlib, sys
from edgetrack.models.catalog import DEFAULTS
from edgetrack.models.store import ModelStore
store = ModelStore(pathlib.Path(sys.argv[1]))
print(*(file.path for model in DEFAULTS for file in model.files), sep="\\n")
sys.exit(any(store.missing()))
"""


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def _add_models(python: list[str], environment: dict[str, str], cache: Path, root: Path) -> None:
    """The default networks, which the code being packaged must find sound."""
    command = [*python, "-c", _LIST_MODELS, str(cache / "models")]
    listed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    if listed.returncode:
        raise SystemExit(f"first run: edgetrack models fetch --dir {cache / 'models'}")
    folder = root / "usr/share/edgetrack/models"
    for path in listed.stdout.splitlines():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(cache / "models" / path, folder / path)


def _split_off_accelerators(home: Path, package: Path) -> None:
    """Most boxes cannot use these plug-ins, so they are a package of their own."""
    for pattern in ("*_intel_gpu_plugin.so", "*_intel_npu*", "cache.json"):
        for path in list((home / "openvino/libs").glob(pattern)):
            moved = package / HOME.lstrip("/") / path.relative_to(home)
            moved.parent.mkdir(parents=True, exist_ok=True)
            path.rename(moved)


def main(release: str, architecture: str, cache: Path, root: Path) -> None:
    python, home = libraries.interpreter(release, cache), root / HOME.lstrip("/")
    prepared = libraries.prepare(release, architecture, cache)
    shutil.copytree(prepared, home, copy_function=os.link)
    _split_off_accelerators(home, root.with_name("edgetrack-intel"))
    program = home / "edgetrack"
    shutil.copytree(SOURCE / "edgetrack", program, ignore=shutil.ignore_patterns("__pycache__"))
    libraries.byte_compile(python, program, f"{HOME}/edgetrack")
    code = libraries.digest([WHEELS, *sorted(program.rglob("*.py"))])
    _write(home / "cache-name", f"kernels-deb{release}-{code}\n")
    _write(root / "usr/bin/edgetrack", (DEBIAN / "launcher").read_text())
    _write(root / "usr/share/doc/edgetrack/libraries.txt", libraries.licence_list(prepared))

    native = libraries.prepare(release, libraries.own_architecture(), cache)
    environment = os.environ | {"PYTHONPATH": f"{SOURCE}:{native}"}
    _add_models(python, environment, cache, root)
    for kind, name in (
        ("man", "usr/share/man/man1/edgetrack.1"),
        ("bash", "usr/share/bash-completion/completions/edgetrack"),
    ):
        command = [*python, str(DEBIAN / "manual.py"), kind]
        _write(root / name, subprocess.check_output(command, env=environment, text=True))

    _, version, glibc_minor = RELEASES[release]
    next_version = f"3.{int(version.partition('.')[2]) + 1}"
    with (DEBIAN / "edgetrack.substvars").open("a") as variables:
        variables.write(
            f"edgetrack:Depends=libc6 (>= 2.{glibc_minor}), python3 (>= {version}~), "
            f"python3 (<< {next_version})\n"
        )


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]).resolve(), Path(sys.argv[4]).resolve())
