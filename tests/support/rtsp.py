"""A real RTSP server on loopback: GStreamer's, run by the system's Python from this file."""

import functools
import signal
import subprocess
import sys
import threading

SYSTEM_PYTHON = "/usr/bin/python3"
_ENCODERS = {
    "h264": "x264enc tune=zerolatency speed-preset=ultrafast threads=1 key-int-max=10"
    " ! rtph264pay config-interval=1",
    "jpeg": "jpegenc ! rtpjpegpay",
}


@functools.cache
def available():
    check = "import gi; gi.require_version('GstRtspServer', '1.0')"
    try:
        return subprocess.run([SYSTEM_PYTHON, "-c", check], capture_output=True).returncode == 0
    except OSError:
        return False


class RtspServer:
    """Serves a moving test card, or relays the MJPEG stream at `relay`. Skips without GStreamer.

    After `kill`, `start` brings it back on the same port.
    """

    def __init__(self, width=320, height=240, fps=15, codec="h264", relay=None, login=None):
        source = (
            f'souphttpsrc location={relay} proxy="" is-live=true do-timestamp=true'
            " ! multipartdemux ! jpegdec"
            if relay
            else "videotestsrc is-live=true horizontal-speed=4"
            f" ! video/x-raw,width={width},height={height},framerate={fps}/1"
        )
        self._pipeline = (
            f"( {source} ! videoconvert ! video/x-raw,format=I420 ! {_ENCODERS[codec]} name=pay0 )"
        )
        self._login = login or ()
        self._process = None
        self.port = 0

    @property
    def url(self):
        return f"rtsp://127.0.0.1:{self.port}/stream"

    def start(self):
        import pytest

        if not available():
            pytest.skip("GStreamer's RTSP server is not installed")
        command = [SYSTEM_PYTHON, "-I", __file__, str(self.port), self._pipeline, *self._login]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        port = int(self._process.stdout.readline() or -1)
        if port <= 0:
            self.kill()
            raise RuntimeError("the RTSP server did not start")
        self.port = port

    def freeze(self):
        """Connections stay open and new ones are accepted, but nothing is sent."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


def _serve(port, pipeline, user=None, password=None):
    import gi

    gi.require_versions({"Gst": "1.0", "GstRtspServer": "1.0"})
    from gi.repository import GLib, Gst, GstRtspServer

    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(pipeline)
    if user:
        token, auth = GstRtspServer.RTSPToken(), GstRtspServer.RTSPAuth()
        token.set_string("media.factory.role", "viewer")
        auth.add_basic(auth.make_basic(user, password), token)
        server.set_auth(auth)
        role = "viewer, media.factory.access=true, media.factory.construct=true"
        factory.add_role_from_structure(Gst.Structure.new_from_string(role))
    server.get_mount_points().add_factory("/stream", factory)
    print(server.get_bound_port() if server.attach(None) else -1, flush=True)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    sys.stdin.read()  # ends with the test's process, however that ends


if __name__ == "__main__":
    _serve(*sys.argv[1:])
