"""Tries each thing that the daemon depends on, and says what to change."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from edgetrack.calibration.made_for import UNKNOWN_PICTURE, fitted
from edgetrack.control.calibration import load_calibration
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.discovery.local import serial_ports, usb_cameras
from edgetrack.drivers.ptz.probe import pinned_port, probe
from edgetrack.drivers.video.source import EndOfVideo, open_source, pinned
from edgetrack.people.selection.saved import SavedTargets
from edgetrack.pipeline.state.stored import load_state
from edgetrack.settings.camera import NO_CAMERA, CameraSettings
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings
from edgetrack.telemetry.mqtt.probe import probe_broker

WATCH_S = 1.5
"""How long the video is watched. Longer gives a truer rate, as streams start with a burst."""
SLOW_FPS = 10
"""Below this, steering lags visibly behind a walking person."""


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Literal["ok", "note", "FAIL"]
    subject: str
    text: str
    bad_setting: bool = False


def list_devices() -> Iterator[tuple[str, str]]:
    none = "none found; `edgetrack discover` searches the network too"
    for kind, devices, otherwise in (
        ("camera", usb_cameras(), none),
        ("serial", serial_ports(), "none found"),
    ):
        for text in [f"{d.address} ({d.note or d.name})".removesuffix(" ()") for d in devices] or [
            otherwise
        ]:
            yield kind, text


def check_state(settings: Settings) -> Iterator[Finding]:
    """Only notes: the daemon runs on without any of these files."""
    folder = settings.state_dir
    for read in (load_calibration, load_state, lambda path: SavedTargets(path).names()):
        try:
            read(folder)
        except EdgetrackError as error:
            yield Finding("note", "state", f"{error}; the daemon would run without it")
    with contextlib.suppress(EdgetrackError):
        if calibration := load_calibration(folder):
            misfit = fitted(calibration, settings, None)[1]
            if note := misfit if calibration.made_for else UNKNOWN_PICTURE:
                yield Finding("note", "state", note)
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if not (os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()):
        yield Finding(
            "note", "state", f"this user cannot write to {folder}; the daemon's user has to"
        )


def _kernel_says(path: Path) -> str | None:
    try:
        return path.read_text()
    except OSError:
        return None


def check_memory_limit(root: Path | None = None) -> Iterator[Finding]:
    """Raspberry Pi OS starts with the kernel's memory controller off."""
    root = root or Path("/")
    listed = (_kernel_says(root / "proc/cgroups") or "").splitlines()
    legacy = next((line.split() for line in listed if line.startswith("memory")), None)
    if legacy is not None:
        works = legacy[-1] == "1"
    else:  # newer kernels list there only what the old hierarchy can use
        unified = _kernel_says(root / "sys/fs/cgroup/cgroup.controllers")
        works = unified is None or "memory" in unified.split()
    if not works:
        yield Finding(
            "note",
            "memory",
            "the kernel's memory cgroup is off, so the service's MemoryMax does nothing; on "
            "Raspberry Pi OS add cgroup_enable=memory to the end of the one line in "
            "/boot/firmware/cmdline.txt and reboot",
        )


def _watch(settings: CameraSettings) -> Finding:
    source = open_source(settings)
    try:
        first = source.read()
        start_s = last_s = time.monotonic()
        frames, changed = 0, False
        try:
            while last_s - start_s < WATCH_S:
                changed |= not np.array_equal(source.read(), first)
                frames, last_s = frames + 1, time.monotonic()
        except EndOfVideo:
            pass
    finally:
        source.close()
    fps = frames / (last_s - start_s) if frames else 0.0
    text = f"{settings.source} gives {first.shape[1]}x{first.shape[0]} at {fps:.0f} frames a second"
    advice = []
    if settings.kind != "file" and not changed:
        advice.append("the picture never changes; check the cable into the capture device")
    if settings.kind != "file" and fps < SLOW_FPS:
        cure = 'set camera.format = "MJPG", or' if settings.kind == "device" else "choose"
        advice.append(f"that is too slow to steer well; {cure} a smaller picture")
    if (stable := pinned(settings).source) != settings.source:
        advice.append(f'its number can change at a reboot; set camera.source = "{stable}"')
    return Finding("note" if advice else "ok", "video", "; ".join([text, *advice]))


def probe_video(settings: CameraSettings) -> Finding:
    if settings.kind == "none":
        return Finding("FAIL", "video", NO_CAMERA)
    answer: queue.SimpleQueue[Finding] = queue.SimpleQueue()

    def work() -> None:
        try:
            answer.put(_watch(settings))
        except EdgetrackError as error:
            advice = "" if "camera." in str(error) else "; check camera.source"
            answer.put(Finding("FAIL", "video", f"{error}{advice}", isinstance(error, InputError)))

    # A read from a capture device can hang for good.
    threading.Thread(target=work, daemon=True).start()
    try:
        return answer.get(timeout=2 * settings.open_timeout_s + settings.timeout_s + WATCH_S + 5)
    except queue.Empty:
        return Finding("FAIL", "video", f"{settings.source} hangs; replug or restart the camera")


def probe_ptz(settings: PtzSettings, *, search_baud: bool) -> Finding:
    found = probe(settings, search=search_baud)
    text = found.message
    if found.busy:
        text += "; stop the service while you probe"
    elif text.startswith("nothing answers") and settings.endpoint.scheme == "serial":
        text += "" if search_baud else ". --search-baud tries the other rates"
    elif found.ok and (stable := pinned_port(settings).port) != settings.port:
        advice = f'its number can change at a reboot; set ptz.port = "{stable}"'
        return Finding("note", "ptz", f"{text}; {advice}")
    return Finding("ok" if found.ok else "FAIL", "ptz", text)


def probe_all(settings: Settings, *, search_baud: bool) -> Iterator[Finding]:
    yield probe_video(settings.camera)
    yield probe_ptz(settings.ptz, search_baud=search_baud)
    if settings.mqtt is None:
        yield Finding("ok", "broker", "none is set up; add an [mqtt] table to use one")
        return
    try:
        found = probe_broker(settings.mqtt, settings.id, neighbours=settings.handoff.neighbours)
        yield Finding("note" if "it refuses" in found else "ok", "broker", found)
    except EdgetrackError as error:
        yield Finding("FAIL", "broker", str(error))
