"""Sound from an ALSA device. A thread reads it, so that a device which hangs holds nothing up."""

import os
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import av

from edgetrack.drivers.video.base import Heard
from edgetrack.drivers.video.network.clock import StreamClock
from edgetrack.drivers.video.opencv import stderr_muted

RETRY_S = 2.0
PIECE_S = 0.02
"""Samples are passed on in pieces of this length. Longer delays the sound; shorter costs CPU."""
FASTEST = 1.02
"""A device with no clock, such as ALSA's `null`, is held to this speed, or it would take a core."""
_WAITING = 100
_CARDS = Path("/dev/snd")


def _why_not() -> str:
    """FFmpeg gives the same error for every cause."""
    for control in sorted(_CARDS.glob("controlC*"))[:1]:
        try:
            os.close(os.open(control, os.O_RDONLY))
        except PermissionError:
            return (
                "sound cards are closed to edgetrack; run `sudo systemctl edit edgetrack`, add "
                "SupplementaryGroups=audio and DeviceAllow=char-116 rw under [Service], and restart"
            )
        except OSError:
            break
        return (
            "check its name with `arecord -L`, take the one that starts with plughw, and see that "
            "no other program uses it"
        )
    return "this box has no sound card; is it plugged in?"


class AlsaDevice:
    def __init__(self, name: str) -> None:
        self._name = name
        self._heard: deque[Heard] = deque(maxlen=_WAITING)
        self.advice = "it gives no samples"
        """For as long as nothing is heard."""
        # The ALSA library inside PyAV would take its settings and plug-ins from under /tmp.
        os.environ.setdefault("ALSA_CONFIG_DIR", "/usr/share/alsa")
        os.environ.setdefault("ALSA_PLUGIN_DIR", "/usr/lib/alsa-lib")
        threading.Thread(target=self._run, name="alsa", daemon=True).start()

    def receive(self) -> list[Heard]:
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def _run(self) -> None:
        while True:
            if container := self._open(channels=2) or self._open(channels=1):
                self.advice = "it gives no samples; is it plugged in?"
                with suppress(av.FFmpegError), container:
                    self._read(container)
            else:
                self.advice = _why_not()
            time.sleep(RETRY_S)

    def _open(self, channels: int) -> av.container.InputContainer | None:
        options = {"ch_layout": "mono" if channels == 1 else "stereo", "sample_rate": "48000"}
        with suppress(av.FFmpegError), stderr_muted():
            return av.open(self._name, "r", "alsa", container_options=options)
        return None

    def _read(self, container: av.container.InputContainer) -> None:
        """Times come from counting samples, as FFmpeg's stamps leap with the time of day."""
        stream, clock, began_s = container.streams.audio[0], StreamClock(), time.monotonic()
        bytes_per_s, piece, read_s = 2 * stream.channels * stream.rate, bytearray(), 0.0
        for packet in container.demux():
            piece += bytes(packet)
            if (length_s := len(piece) / bytes_per_s) >= PIECE_S:
                read_s += length_s
                if (early_s := began_s + read_s / FASTEST - 1 - time.monotonic()) > 0:
                    time.sleep(early_s)
                time_s = clock.time_of(read_s, time.monotonic()) - length_s
                self._heard.append(Heard(time_s, stream.rate, stream.channels, bytes(piece)))
                piece.clear()
