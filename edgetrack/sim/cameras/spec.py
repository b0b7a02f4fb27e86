"""What a simulated camera is made of, and the ways in which it can misbehave."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

# fmt: off
_D100 = (2, 2.4, 3, 3.7, 4.7, 6.1, 7.4, 9.1, 11, 14, 18, 22, 27, 34, 42, 52, 65, 81, 100, 125, 155,
         190, 240, 300)
_300H = (1.1, 1.3, 1.6, 2.2, 2.9, 6.7, 11, 23, 24, 27, 41, 43, 47, 49, 54, 57, 62, 64, 69, 72, 80,
         84, 91, 101)
# fmt: on
Table = tuple[float, ...]
CommandKind = Literal["stop", "drive", "move", "preset", "power", "inquiry"]
COMMAND_KINDS: tuple[CommandKind, ...] = get_args(CommandKind)


def _ramp(slowest: float, fastest: float, steps: int, bend: float) -> Table:
    return tuple(slowest + (fastest - slowest) * (n / (steps - 1)) ** bend for n in range(steps))


@dataclass(frozen=True, slots=True)
class PtzSpec:
    speed_scale: float = 1.0
    """Multiplies every pan and tilt speed. At 1 they are near a generic profile's, not equal."""
    curve: Literal["smooth", "evi-d30", "evi-d100", "srg-300h"] = "smooth"
    """VISCA's speed steps: an even curve, or a real model's."""
    accel_dps2: float = 400.0
    wide_hfov_deg: float = 48.0
    max_zoom: float = 20.0
    aspect: float = 16 / 9
    ceiling: bool = False
    """Hung upside down with the picture turned upright, so that both motors run backwards."""
    pan_range_deg: tuple[float, float] = (-170.0, 170.0)
    """As the motors count it."""
    tilt_range_deg: tuple[float, float] = (-90.0, 90.0)
    counts_per_deg: float = 14.4
    """VISCA's position unit."""
    five_nibbles: bool = False
    """VISCA pan positions have 20 bits and count leftwards."""
    wide_positions: bool = False
    """VISCA pan and tilt positions both have 20 bits."""
    sony_model: int | None = None
    """The id in VISCA's version reply."""
    uvc: Literal["speeds", "whole degrees", "crawls left", "one speed"] = "speeds"
    """A USB camera's controls. "crawls left" has the kernel's wrong lowest speed."""
    uvc_model: Literal["other", "obsbot", "link 2 pro"] = "other"
    """An "other" camera with whole degrees is an Insta360 Link 2."""
    latency_s: float = 0.01
    """From a message's last byte until the camera acts on it and answers."""

    def hfov_deg(self, zoom: float) -> float:
        half = math.tan(math.radians(self.wide_hfov_deg) / 2) / self.max_zoom**zoom
        return 2 * math.degrees(math.atan(half))

    def speeds(self, protocol: str) -> tuple[Table, Table, Table]:
        """Pan, tilt and zoom speed at each step. ONVIF has no steps: its one entry is the top."""
        zoom: Table
        if protocol == "onvif":
            pan, tilt, zoom = (96.0,), (66.0,), (0.38,)
            return self._scaled(pan), self._scaled(tilt), zoom
        if protocol == "canon":  # told in degrees a second, so also only the top
            return self._scaled((100.0,)), self._scaled((100.0,)), _ramp(0.035, 0.38, 16, 1.4)
        if protocol == "panasonic":
            steps = _ramp(0.3, 90, 49, 1.7), _ramp(0.3, 66, 49, 1.5)
            return self._scaled(steps[0]), self._scaled(steps[1]), _ramp(0.02, 0.38, 49, 1.5)
        if protocol == "uvc":
            pan, tilt = ((18.0,), (11.0,)) if self.uvc == "one speed" else ((80.0,), (60.0,))
            return self._scaled(pan), self._scaled(tilt), (0.5,)
        if protocol == "pelco-d":
            steps = _ramp(0.5, 84, 63, 1.35), _ramp(0.5, 48, 63, 1.25)
            return self._scaled(steps[0]), self._scaled(steps[1]), (0.07, 0.15, 0.23, 0.33)
        steps = {
            "smooth": (_ramp(1.6, 104, 24, 1.55), _ramp(1.6, 68, 20, 1.45)),
            "evi-d30": (_ramp(3.33, 80, 24, 1), _ramp(2.5, 50, 20, 1)),
            "evi-d100": (_D100, _D100[:20]),
            "srg-300h": (_300H, (*_300H[:7], 16, 26, 29, 31, 34, 50, 52, *_300H[14:23])),
        }[self.curve]
        return self._scaled(steps[0]), self._scaled(steps[1]), _ramp(0.045, 0.38, 8, 1.4)

    def _scaled(self, table: Table) -> Table:
        return tuple(speed * self.speed_scale for speed in table)


@dataclass(slots=True)
class Quirks:
    """Faults seen in the field. Any may be switched while the camera runs."""

    silent: bool = False
    """It never replies (not ONVIF)."""
    no_position: bool = False
    """It acknowledges commands but ignores inquiries."""
    lost_stops: int = 0
    """This many stops that would end a motion vanish."""
    hangs_up_on: dict[CommandKind, float] = field(default_factory=dict)
    """How many more commands of each kind cost the connection, or where there is none, vanish.
    ONVIF's "stop" is the call of that name alone."""
    obeys_before_hanging_up: bool = False
    no_ack: bool = False
    """VISCA: only a completion, on socket 0. Pelco-D: no general reply."""
    rejects_speed_zero: bool = False
    min_gap_s: float = 0.0
    """A command that follows another sooner finds the buffer full (VISCA) or is lost."""
    reuses_sockets: bool = False
    """Every command gets socket 1, busy or not, and stray completions turn up."""
    moves_need_cancel: bool = False
    """A VISCA position move ends only by arriving or by Cancel."""
    ragged_replies: bool = False
    """Replies come cut and joined at random places."""
    late_replies: int = 0
    """This many answers to inquiries come `late_s` late."""
    late_s: float = 0.7
    wrong_header: bool = False
    """Replies start with A0 for 90, among stray network-change messages."""
    reply_sequence: Literal["right", "stuck", "missing"] = "right"
    reply_port: int | None = None
    """UDP replies go to this port, wherever the request came from."""
    if_clear_unflips: bool = False
    """IF_Clear undoes the image flip, which reverses both axes."""
    menu_open: bool = False
    """It does not move. VISCA says so with an error; the others just stay."""
    standby: bool = False
    """It refuses all commands until two seconds after the one that wakes it."""
    own_tracking: bool = False
    """Its own auto tracking is on, until it gets its maker's command."""
    visca_dialect: Literal["sony", "ptzoptics", "aver", "preset 81"] = "sony"
    flipped: bool | None = None
    """What VISCA's inquiry about the image flip is told; None: it is not known."""
    digital_zoom_counts: int = 0
    """VISCA: how far past the lens's end it has zoomed."""
    socket_in_answers: bool = False
    """VISCA answers start with 90 51."""
    old_firmware: bool = False
    """It knows only the basic commands and inquiries (Panasonic, Canon)."""
    tracking_is_read_only: bool = False
    """A Panasonic tells of its own tracking, but takes no command to end it."""
    hangs_on_queries: bool = False
    """Over HTTP, a request for its position or state is never answered."""
    http_login: Literal["none", "basic", "digest"] = "none"
    uvc_cached: bool = False
    """A USB camera reports where it was last sent, not where it is."""
    uvc_junk: bool = False
    """A USB camera's position is out of range until it is first sent somewhere."""
    uvc_no_stream: bool = False
    """No other process streams from the USB camera, so it obeys only one that does so itself."""
    dead_connection: bool = False
    """The present connection stays open but carries nothing; a new one works."""
    echo: bool = False
    """The adapter hands back every byte sent."""
    half_duplex: bool = False
    """Two wires: a command and a reply that overlap destroy each other."""
    onvif_timeout: Literal["obeyed", "ignored", "refused"] = "obeyed"
    onvif_no_stop: bool = False
    onvif_stalls_on: tuple[str, ...] = ()
    """Operations that it neither carries out nor answers."""
    onvif_stuck_status: bool = False
    """MoveStatus always says MOVING."""
    onvif_wrong_host: bool = False
    """Its service addresses name a host that it cannot be reached at."""
    onvif_http_digest: bool = False
    """It wants HTTP Digest instead of WS-Security."""
    onvif_no_clock: bool = False
    """It does not tell the time in UTC."""
    onvif_clock_skew_s: float = 0.0
    onvif_year_zero: bool = False
    onvif_clock_login: bool = False
    """It answers even the query for the time with HTTP 401 unless that carries the login."""
    onvif_separate_zoom: bool = False
    """It refuses a move that has both PanTilt and Zoom."""
    onvif_slow_queries_s: float = 0.0
    """GetStatus and GetPresets take this long."""
    onvif_span: float = 1.0
    """Its speeds and positions run to this value."""
    onvif_media2_only: bool = False
    onvif_other_port: bool = False
    """Its media and PTZ services are on a second port, and its device service on another path."""
    onvif_https: bool = False
