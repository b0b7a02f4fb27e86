"""Calendars to order, and a server for them."""

import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def stamp(time_s):
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y%m%dT%H%M%SZ")


def event(title, start_s, end_s, *more):
    times = (f"DTSTART:{stamp(start_s)}", f"DTEND:{stamp(end_s)}")
    return [f"UID:{title}", f"SUMMARY:{title}", *times, *more]


def calendar(*events):
    lines = [line for each in events for line in ("BEGIN:VEVENT", *each, "END:VEVENT")]
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *lines, "END:VCALENDAR", ""]).encode()


class CalendarServer(ThreadingHTTPServer):
    """Answers `status` and `body`; with a status of None it hangs up."""

    KEY = "private-5ec2e7c0ffee"

    def __init__(self, body=b"", context=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status, self.body, self.requests = 200, body, []
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        scheme = "https" if context else "http"
        self.url = f"{scheme}://127.0.0.1:{self.server_port}/{self.KEY}/basic.ics"
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        if self.server.status:
            self.send_response(self.server.status)
            self.end_headers()
            self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass
