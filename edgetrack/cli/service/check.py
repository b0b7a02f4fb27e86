"""`edgetrack check`."""

import itertools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.secrets import redact
from edgetrack.settings import DEFAULT_PATH

if TYPE_CHECKING:
    from edgetrack.settings.root import Settings


def _say(verdict: str, subject: str, text: str) -> None:
    print(f"{verdict:<6}{subject:<10}{redact(text)}", flush=True)


def _checked_settings(config: Path) -> "Settings":
    from edgetrack.pipeline.checks.preflight import check_models, load_checked, unheard
    from edgetrack.settings.load import read_layers

    settings = load_checked(config)
    check_models(settings)
    _say("ok", "settings", f"{config} is valid; the id is {settings.id}")
    layers = read_layers(config)
    for key, origin in sorted(layers.origins().items()):
        _say("", "settings", f"{key} is from {origin}")
    for problem in filter(None, (*layers.problems, unheard(settings))):
        _say("note", "settings", problem)
    return settings


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
    probe: Annotated[
        bool, typer.Option("--probe", help="List devices, and try video, PTZ and broker.")
    ] = False,
    search_baud: Annotated[
        bool, typer.Option("--search-baud", help="Probe, and try other rates on a silent camera.")
    ] = False,
    speed: Annotated[
        bool, typer.Option("--speed", help="Time this box: which picture size, how many cameras.")
    ] = False,
) -> None:
    """Check the settings and say where each comes from and what to change. Nothing moves."""
    from edgetrack.pipeline.checks import probe as probes
    from edgetrack.settings.camera import NO_CAMERA
    from edgetrack.settings.root import Settings

    probe = probe or search_baud
    if probe:  # before the settings, since they are written from this list
        for subject, text in probes.list_devices():
            _say("", subject, text)
    # A box is timed before it is chosen, so often before it has settings.
    if speed and not probe and config == DEFAULT_PATH and not os.path.lexists(config.parent):
        _say("note", "settings", f"there is no {config}, so the default settings are timed")
        settings = Settings()
    else:
        settings = _checked_settings(config)
    if settings.camera.kind == "none" and not probe:
        _say("note", "video", NO_CAMERA)
    for finding in (*probes.check_state(settings), *probes.check_memory_limit()):
        _say(finding.verdict, finding.subject, finding.text)
    findings = probes.probe_all(settings, search_baud=search_baud) if probe else iter(())
    if speed:
        from edgetrack.pipeline.checks.speed import check_speed

        findings = itertools.chain(findings, check_speed(settings))
    failed = []
    for finding in findings:
        _say(finding.verdict, finding.subject, finding.text)
        if finding.verdict == "FAIL":
            failed.append(finding)
    if failed:
        kind = InputError if any(each.bad_setting for each in failed) else EdgetrackError
        raise kind("; ".join(f"{each.subject}: {each.text}" for each in failed))
