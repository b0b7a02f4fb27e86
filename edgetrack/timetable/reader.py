"""Fetches and expands a calendar, in a process of its own that ends with the job.

That keeps the libraries' memory out of the daemon, and lets a calendar that would take hours be
cut off. The job comes on standard input, where no other user can read the address.
"""

import hashlib
import os
import re
import resource
import ssl
import sys
from collections.abc import Iterable
from pathlib import Path

import httpx

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.timetable.calendar import CalendarJob, CalendarReading

MAX_BYTES = 8_000_000
MAX_MEMORY_BYTES = 700_000_000
SILENCE_S = 20.0
_STAMP = re.compile(rb"^DTSTAMP:.*", re.MULTILINE)
"""Some servers write the time of the request there."""
_CAUSES = {
    401: "it wants a user name and password, as in https://name:password@host/path",
    403: "the calendar is not shared, or the log-in is wrong",
    404: "the address is wrong, or was withdrawn",
}


def _limited(chunks: Iterable[bytes]) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > MAX_BYTES:
            raise InputError(f"the calendar is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    return bytes(data)


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _limited([file.read(MAX_BYTES + 1)])
    except OSError as error:
        # With no scheme, an address would be taken for a file, and shown with its key.
        name = f" in {path.parent}" if os.path.isdir(path.parent) else ""  # noqa: PTH112
        raise InputError(f"cannot read the calendar's file{name}: {error.strerror}") from None


def _fetch(address: str, ca_file: Path | None) -> bytes:
    """No message quotes the address or the server, which may repeat it."""
    scheme, _, rest = address.partition("://")
    url = f"{'http' if scheme.lower() == 'http' else 'https'}://{rest}"
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"schedule.ca_file: cannot use {ca_file}: {error.strerror}") from None
    try:
        with httpx.stream(
            "GET", url, verify=context, follow_redirects=True, timeout=SILENCE_S
        ) as response:
            if response.is_success:
                return _limited(response.iter_bytes())
            code = response.status_code
            cause = f"it answers {code}" + (f": {_CAUSES[code]}" if code in _CAUSES else "")
    except httpx.TimeoutException:
        cause = f"it is silent for {SILENCE_S:g} s"
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
        cause = "the address is malformed; write / ? # in a password as %2F %3F %23"
    except httpx.HTTPError as error:
        cause = _cause_of(error)
    raise EdgetrackError(f"cannot get the calendar from its server: {cause}")


def _cause_of(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}); check the box's clock, or "
            "name the authority in schedule.ca_file"
        )
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    inner = error.__cause__ or error.__context__
    return _cause_of(inner) if inner else "its answer is broken off, or is not HTTP"


def read(job: CalendarJob, known: str = "") -> CalendarReading:
    data = _fetch(job.source, job.ca_file) if job.is_address else _read_file(Path(job.source))
    asked = job.model_dump_json(include={"location", "from_s", "until_s"}).encode()
    digest = hashlib.sha256(asked + _STAMP.sub(b"", data)).hexdigest()
    if digest == known:
        return CalendarReading(digest=digest)
    from edgetrack.timetable import ical

    events, faults = ical.events_in(ical.parse(data), job.location, job.from_s, job.until_s)
    more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
    problem = f"the event {faults[0]}{more}" if faults else None
    return CalendarReading(events=events, problem=problem, digest=digest)


def main() -> None:
    os.nice(10)
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    try:
        reading = read(CalendarJob.model_validate_json(sys.stdin.buffer.read()), *sys.argv[1:])
    except EdgetrackError as error:
        reading = CalendarReading(problem=str(error))
    except MemoryError:
        reading = CalendarReading(problem="the calendar needs more memory than it may have")
    sys.stdout.buffer.write(reading.model_dump_json().encode())


if __name__ == "__main__":
    main()
