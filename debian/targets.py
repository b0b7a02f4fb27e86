"""The Debian releases and architectures that the package is built for."""

import re
from typing import NamedTuple


class Release(NamedTuple):
    suite: str
    python: str
    glibc_minor: int


RELEASES = {"12": Release("bookworm", "3.11", 36), "13": Release("trixie", "3.13", 41)}
ARCHITECTURES = {"amd64": "x86_64", "arm64": "aarch64"}
_ONLY_TO_PREPARE_MODELS = ("safetensors",)


def shipped(dependencies: list[str]) -> list[str]:
    """Those that the package carries. It has no stand-in to prepare."""
    return [d for d in dependencies if re.split(r"[^\w-]", d)[0] not in _ONLY_TO_PREPARE_MODELS]


def pip_options(release: str, architecture: str) -> list[str]:
    """Makes pip choose wheels for that system instead of this one."""
    _, python, glibc_minor = RELEASES[release]
    tags = [*(f"manylinux_2_{minor}" for minor in range(glibc_minor, 16, -1)), "manylinux2014"]
    platforms = [f"--platform={tag}_{ARCHITECTURES[architecture]}" for tag in tags]
    return ["--only-binary=:all:", "--implementation=cp", f"--python-version={python}", *platforms]
