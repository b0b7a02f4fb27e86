"""The sound for the stream: the camera's own, which capture sends, or an ALSA device's."""

from typing import TYPE_CHECKING

from edgetrack.drivers.video.base import Heard, Listener
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.messages import Start

if TYPE_CHECKING:
    from edgetrack.drivers.output.alsa import AlsaDevice

MISSING_S = 3.0
"""Pictures with no sound for this long are a problem. Less would list each reconnection."""
_ADVICE = {
    "device": 'a USB camera\'s microphone is an ALSA device, so set it to "alsa:DEVICE"',
    "file": "the file has none here, or camera.fps plays it at another speed",
}
_NETWORK_ADVICE = "the camera sends none; switch on its audio, as AAC or G.711, in an RTSP stream"


def sound_listener(start: Start) -> Listener | None:
    """For capture. None unless the camera's sound was asked for."""
    settings = start.settings
    if settings.ptz.protocol == "digital" and settings.output.takes_source_sound:
        return Wire(start.descriptors["capture_to_stream"]).send
    return None


class SoundFeed:
    def __init__(self, start: Start) -> None:
        output = start.settings.output
        self._setting, self._camera = output.sound, start.settings.camera
        self._source: Wire | AlsaDevice | None = None
        if output.takes_source_sound:
            self._source = Wire(start.descriptors["stream_to_capture"])
        elif output.sound.startswith("alsa:") and output.kind == "network":
            from edgetrack.drivers.output import alsa

            self._source = alsa.AlsaDevice(output.sound.removeprefix("alsa:"))
        self._heard_s: float | None = None
        self.problem: str | None = None

    def take(self, picture_s: float, start_s: float) -> list[Heard]:
        """What has come by the time of this picture, with times that count from `start_s`."""
        if (source := self._source) is None:
            return []
        heard = source.receive()
        if heard or self._heard_s is None:
            self._heard_s, self.problem = picture_s, None
        elif picture_s - self._heard_s > MISSING_S:
            advice = _ADVICE.get(self._camera.kind, _NETWORK_ADVICE)
            self.problem = (
                f'there is no sound from output.sound = "{self._setting}", so the stream is '
                f"silent: {advice if isinstance(source, Wire) else source.advice}"
            )
        return [each._replace(time_s=each.time_s - start_s) for each in heard]
