"""Searches the network for cameras."""

from edgetrack.discovery.found import Found
from edgetrack.discovery.search import search_everywhere
from edgetrack.pipeline.setup.jobs.link import JobLink


def run(link: JobLink) -> list[Found]:
    link.report("searching the network")
    return [each for each in search_everywhere() if each.kind == "network"]
