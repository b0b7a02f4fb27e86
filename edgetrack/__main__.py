"""`python -m edgetrack`."""

from edgetrack.cli.main import main

main()
