"""The one place where bytes that people saved become text."""

import io
import json
from pathlib import Path
from typing import Literal

from edgetrack.core.errors import InputError

Errors = Literal["strict", "replace"]


def decode(data: bytes, what: str, errors: Errors = "strict") -> str:
    """UTF-8, -16 or -32 as text with Unix line ends and no byte-order mark.

    With "replace", a legacy code page's letters become U+FFFD, which does no harm in a comment.
    """
    try:
        text = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), errors).read()
    except UnicodeDecodeError as error:
        raise not_unicode(what, data[: error.start].count(b"\n") + 1) from None
    return text.lstrip("\ufeff")


def not_unicode(what: str, line: int) -> InputError:
    return InputError(
        f"{what}, line {line}: the text is not UTF-8 (a legacy code page?); save it as UTF-8"
    )


def read_text(path: Path, errors: Errors = "strict") -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return decode(data, str(path), errors)
