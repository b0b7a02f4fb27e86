"""The base of everything that people type: strict on meaning, lenient on spelling."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, SecretStr, ValidationError, model_validator

from edgetrack.core.secrets import remember_address, remember_password

ADDRESS_KEYS = ("source", "port", "url", "host", "calendar")
"""The keys whose text is an address, with a password perhaps, or else a path."""


def _bare(word: str) -> str:
    return re.sub(r"[\s_-]", "", word).casefold()


def respell(word: str, known: Iterable[str]) -> str:
    """The known word that differs only in case, dashes, underscores or spaces; else `word`."""
    return next((each for each in known if _bare(each) == _bare(word)), word)


def suggestion(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    near = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    if near:
        return f"did you mean {near[0]!r}?"
    return f"known: {', '.join(names)}" if names else "none is expected"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [each for each in get_args(annotation) if isinstance(each, str)]
    return [word for part in get_args(annotation) for word in _choices(part)]


def _is_number(annotation: Any) -> bool:
    parts = get_args(annotation)
    return annotation in (int, float) or (bool not in parts and any(map(_is_number, parts)))


def _is_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_is_path, get_args(annotation)))


def _remember_secrets(key: str, value: Any) -> None:
    if isinstance(value, SecretStr):
        remember_password(value.get_secret_value())
    elif key in ADDRESS_KEYS and isinstance(value, str):
        remember_address(value)


class Typed(BaseModel):
    """Refuses unknown keys by naming the nearest; accepts any case in keys and choices."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        clean: dict[str, Any] = {}
        for typed, value in given.items():
            key = respell(str(typed), cls.model_fields)
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key[:60]!r}; {suggestion(key, cls.model_fields)}")
            if key in clean:
                raise ValueError(f"{key!r} is given twice")
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and _is_number(annotation):
                raise ValueError(f"{key} must be a number, not {str(value).lower()}")
            if value is False and "off" in _choices(annotation):
                value = "off"
            if isinstance(value, str) and SecretStr not in get_args(annotation):
                value = respell(value.strip(), _choices(annotation))
                if _is_path(annotation) or key in ADDRESS_KEYS:
                    value = os.path.expanduser(value)  # noqa: PTH111 (an address is no Path)
            _remember_secrets(key, value)  # before any refusal can quote it
            clean[key] = value
        return clean

    def model_post_init(self, _context: Any) -> None:
        for key, value in self.__dict__.items():
            _remember_secrets(key, value)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A worker gets its settings this way."""
        super().__setstate__(state)
        self.model_post_init(None)


def explain(error: ValidationError) -> str:
    """One line that names each wrong field. Values are left out: one may be a password."""
    parts = []
    for each in error.errors()[:5]:
        where = ".".join(str(part) for part in each["loc"])
        message = each["msg"].removeprefix("Value error, ")
        message = message[0].lower() + message[1:]
        parts.append(f"{where}: {message}" if where else message)
    return "; ".join(parts)
