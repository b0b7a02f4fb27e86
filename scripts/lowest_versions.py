"""Prints each dependency pinned to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    lowest = re.match(r"([\w.-]+)[^>]*>=([\w.]+)", requirement)
    if lowest is None:
        raise SystemExit(f"{requirement} states no lowest version")
    version = ".".join([*lowest[2].split("."), "0", "0"][:3])
    print(f"{lowest[1]}=={version}.*")  # OpenCV's versions have a fourth number
