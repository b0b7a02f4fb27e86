import subprocess
import sys

EDGETRACK = [sys.executable, "-m", "edgetrack"]


def run_cli(*arguments, **options):
    command = [*EDGETRACK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=280, **options)
