"""Finds out whether a camera answers and, if not, what to change. It never moves the camera."""

import time
from dataclasses import dataclass

from edgetrack.core.ptz import Pose
from edgetrack.drivers.ptz.direct import DirectPtz, hands_off
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.drivers.ptz.links.serial_ports import SerialPort, list_serial_ports, pinned_port
from edgetrack.settings.ptz import PtzSettings

__all__ = ["Probe", "SerialPort", "describe", "list_serial_ports", "pinned_port", "probe"]

BAUD_RATES = (9600, 2400, 4800, 19200, 38400, 115_200)
_LISTEN_S = 0.7


@dataclass(frozen=True, slots=True)
class Probe:
    ok: bool
    """The camera answered and obeyed, or it is set up as one that never answers."""
    message: str
    """What was found, and what to change."""
    busy: bool = False
    """Another process has the port, so nothing was tried."""
    baud: int | None = None
    """The rate at which it answered, if not the one that is set."""


def describe(pose: Pose) -> str:
    parts = [
        f"{name} {round(value, 2) + 0.0:.2f}"
        for name, value in (("pan", pose.pan_deg), ("tilt", pose.tilt_deg), ("zoom", pose.zoom))
        if value is not None
    ]
    if pose.digital_zoom > 1.005:
        parts.append(f"digital zoom {pose.digital_zoom:.1f}×")
    return ", ".join(parts)


def _hears(camera: DirectPtz, within_s: float) -> bool:
    return camera.wait(lambda: bool(camera.driver.status.answering), within_s)


def _search(settings: PtzSettings) -> int | None:
    for baud in BAUD_RATES:
        if baud != settings.baud:
            time.sleep(0.05)  # lets the camera drop the half frame that the last rate left it
            try:
                with DirectPtz(settings.model_copy(update={"baud": baud})) as camera:
                    if _hears(camera, _LISTEN_S):
                        return baud
            except PortBusyError:  # a neighbour on the line has settled the rate
                return None
    return None


def _examine(camera: DirectPtz, settings: PtzSettings) -> Probe:
    driver, name = camera.driver, f"the camera on {settings.shown_port}"
    camera.wait(lambda: driver.idle or driver.refusal is not None, 2.0)
    refusal = driver.refusal
    pose = camera.locate()
    if driver.upkeep.asleep:
        cure = "edgetrack wakes it when it runs, as does `edgetrack ptz home`"
        return Probe(False, f"{name} is in standby; {cure if settings.wake else 'switch it on'}")
    if refusal := refusal or driver.refusal:
        return Probe(False, f"{name} answers, but refuses commands: {refusal}")
    notes = list(driver.notes.values())
    if driver.upkeep.tracks_itself:
        if not settings.stop_own_tracking:
            return Probe(False, f"{name} has its own auto tracking on; switch it off in its menu")
        notes.append("its own auto tracking is on, and edgetrack switches that off when it runs")
    return Probe(True, "; ".join([f"{name} answers", describe(pose) or "no position", *notes]))


def probe(settings: PtzSettings, *, search: bool = True) -> Probe:
    """Takes a second or two, or seven with a search of baud rates. Raises InputError only."""
    if not settings.has_port:
        return Probe(True, "no PTZ camera is set up, so the camera stays fixed")
    port = settings.shown_port
    search = search and settings.endpoint.scheme == "serial"
    try:
        with DirectPtz(hands_off(settings)) as camera:
            if settings.send_only:
                return Probe(True, f"{port} opens; with send_only the camera itself is not asked")
            if _hears(camera, 2 * _LISTEN_S):
                return _examine(camera, settings)
            if handicap := camera.driver.handicap():
                return Probe(False, f"the camera on {port} is not heard: {handicap}")
        if search and (baud := _search(hands_off(settings))):
            advice = f"the camera on {port} answers at another rate: set baud = {baud}"
            return Probe(False, advice, baud=baud)
    except LinkError as error:
        return Probe(False, str(error), busy=isinstance(error, PortBusyError))
    return Probe(
        False,
        f"nothing answers on {port}{' at any usual baud rate' * search}; check "
        f"{settings.kind.usual_causes}. If `edgetrack ptz move --pan 0.3` turns the camera, set "
        "send_only = true",
    )
