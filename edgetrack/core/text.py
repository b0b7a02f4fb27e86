"""The one place where bytes that people saved become text."""

import codecs
from pathlib import Path

from edgetrack.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # All our formats start with ASCII, which unmarked UTF-16 pads with a zero byte.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(data: bytes, what: str, *, comment: str | None = None) -> str:
    """Text with Unix line ends and no byte-order mark.

    A legacy code page cannot be told from its bytes, so it is refused unless its letters stand
    only behind `comment`, where they change nothing.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"{what} is damaged {encoding.upper()} text: {error.reason}") from None
    lines = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for index, line in enumerate(lines):
        if _is_unicode(line):
            continue
        kept = _before_comment(line, comment)
        if not _is_unicode(kept):
            raise InputError(
                f"{what}, line {index + 1}: the text is not UTF-8 (a legacy code page?); "
                "save it as UTF-8"
            )
        lines[index] = kept
    return "\n".join(lines)


def _is_unicode(line: str) -> bool:
    return line.isascii() or not any("\udc80" <= letter <= "\udcff" for letter in line)


def _before_comment(line: str, comment: str | None) -> str:
    quote = None
    for index, letter in enumerate(line):
        if quote is None and letter == comment:
            return line[:index]
        if quote is None and letter in "\"'":
            quote = letter
        elif letter == quote:
            quote = None
    return line


def read_text(path: Path, *, comment: str | None = None) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return decode(data, str(path), comment=comment)
