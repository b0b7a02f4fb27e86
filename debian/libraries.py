"""Unpacks the pinned wheels for one target and byte-compiles them. The result is kept."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.metadata import Distribution, distributions
from pathlib import Path

from slim import slim
from targets import RELEASES, pip_options

DEBIAN = Path(__file__).resolve().parent
WHEELS = DEBIAN / "wheels.txt"
HOME = "/usr/lib/edgetrack"


def digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:12]


def own_architecture() -> str:
    return subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()


def interpreter(release: str, cache: Path) -> list[str]:
    """The command for that release's Python, as byte code is tied to a version."""
    suite, python, _ = RELEASES[release]
    if Path(f"/usr/bin/python{python}").exists():
        return [f"/usr/bin/python{python}", "-B"]
    architecture = own_architecture()
    root = cache / f"roots/python-{suite}-{architecture}"
    subprocess.run([DEBIAN / "make-root", "python", suite, architecture, root], check=True)
    loaders = sorted(root.glob("**/lib/*-linux-gnu/ld-linux-*"))
    folders = ":".join(str(each) for each in root.glob("**/lib/*-linux-gnu"))
    program = f"{root}/usr/bin/python{python}"
    return [
        "env",
        f"PYTHONHOME={root}/usr",
        str(loaders[0]),
        "--library-path",
        folders,
        program,
        "-B",
    ]


def byte_compile(python: list[str], folder: Path, installed_as: str) -> None:
    # Unchecked, since dpkg replaces source and byte code together; it saves a read at each import.
    options = ["-q", "-f", "--invalidation-mode=unchecked-hash", "-d", installed_as]
    subprocess.run([*python, "-m", "compileall", *options, folder], check=True)


def prepare(release: str, architecture: str, cache: Path) -> Path:
    name = f"{release}-{architecture}"
    recipe = [WHEELS, *(DEBIAN / f"{each}.py" for each in ("libraries", "slim", "elf"))]
    folder = cache / "libraries" / f"{name}-{digest(recipe)}"
    if folder.is_dir():
        return folder
    for stale in folder.parent.glob(f"{name}-*"):
        shutil.rmtree(stale)
    draft, wheels = folder.with_suffix(".new"), cache / "wheels"
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    pins = ["--no-deps", "--require-hashes", "-r", str(WHEELS), f"--find-links={wheels}"]
    pins += pip_options(release, architecture)
    quiet = os.environ | {"PIP_ROOT_USER_ACTION": "ignore"}
    install = [*pip, "install", "--no-index", "--no-compile", f"--target={draft}", *pins]
    if subprocess.run(install, env=quiet, capture_output=True).returncode:  # not yet downloaded
        subprocess.run([*pip, "download", f"--dest={wheels}", *pins], check=True)
        subprocess.run(install, env=quiet, check=True)
    slim(draft)
    byte_compile(interpreter(release, cache), draft, HOME)
    return draft.rename(folder)


def _licence(library: Distribution) -> str:
    fields = library.metadata
    classes = [each for each in fields.get_all("Classifier", []) if each.startswith("License ::")]
    stated = (fields.get("License") or "").strip()
    name = (
        fields.get("License-Expression")
        or (stated if "\n" not in stated else "")
        or ", ".join(each.rpartition(":: ")[2] for each in classes)
    )
    if not name:
        raise SystemExit(f"{library.name} states no licence")
    return name


def licence_list(folder: Path) -> str:
    """From each wheel's own metadata."""
    lines = [f"The libraries in {HOME}, their licences, and the files there with the texts.", ""]
    for library in sorted(distributions(path=[str(folder)]), key=lambda each: each.name.lower()):
        lines.append(f"{library.name} {library.version}: {_licence(library)}")
        texts = [
            f"    {file}"
            for file in library.files or []
            if any(word in str(file).upper() for word in ("LICEN", "COPYING", "NOTICE"))
            and file.suffix != ".py"
            and (folder / file).exists()
        ]
        lines += texts or ["    (its wheel carries no licence text)"]
    return "\n".join([*lines, ""])
