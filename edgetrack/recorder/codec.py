"""Python values as JSON and back, for any class of the algorithms, with no code for each.

A tuple is an array. Every other container and object is `{"@": KIND, "v": CONTENT}`, where KIND is
a word or `module.Class`. One that is reached twice has a number under `"#"`, and is
`{"@": "same", "v": NUMBER}` from then on.

A bundle comes from outside, so unlike a pickle this runs nothing as it reads. It makes only
classes from `_PACKAGES`, without their constructors, and names only the controller's functions.
"""

import dataclasses
import functools
import importlib
import sys
import types
from collections import deque
from enum import Enum
from typing import Any

import numpy as np
from pydantic import BaseModel

_PACKAGES = ("edgetrack.control.", "edgetrack.core.", "edgetrack.settings.framing.")
"""Their classes hold numbers, and their methods do no I/O."""
_SETS: dict[str, Any] = {"set": set, "frozenset": frozenset}


class CodecError(ValueError):
    """A value has no encoding, or an encoding has no value."""


class UnknownNameError(CodecError):
    """As in a recording by another version."""


def _name_of(kind: Any) -> str:
    name = f"{kind.__module__}.{kind.__qualname__}"
    if not name.startswith(_PACKAGES):
        raise CodecError(f"{name} cannot be recorded")
    return name


@functools.cache
def _slots_of(kind: Any) -> dict[str, Any]:
    members = (each for base in kind.__mro__ for each in vars(base).items())
    return {key: each for key, each in members if isinstance(each, types.MemberDescriptorType)}


class _Encoder:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, dict[str, Any]]] = {}
        self._shared = 0

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is tuple:
            return [self.encode(each) for each in value]
        if isinstance(value, Enum):
            return {"@": _name_of(kind), "v": value.name}
        if isinstance(value, np.generic):
            return {"@": "number", "type": value.dtype.name, "v": value.item()}
        if id(value) in self._seen:
            first = self._seen[id(value)][1]
            if "#" not in first:
                first["#"] = self._shared = self._shared + 1
            return {"@": "same", "v": first["#"]}
        node: dict[str, Any] = {}
        self._seen[id(value)] = value, node
        node.update(self._content(value))
        return node

    def _content(self, value: Any) -> dict[str, Any]:
        kind: Any = type(value)
        if kind is list:
            return {"@": "list", "v": self.encode(tuple(value))}
        if kind is deque:
            return {"@": "deque", "most": value.maxlen, "v": self.encode(tuple(value))}
        if kind in (set, frozenset):
            return {"@": kind.__name__, "v": self.encode(tuple(sorted(value, key=repr)))}
        if kind is dict:
            return {"@": "dict", "v": self.encode(tuple(value.items()))}
        if kind is np.ndarray:
            flat = value.ravel().tolist()
            return {"@": "array", "type": value.dtype.name, "shape": list(value.shape), "v": flat}
        if kind is types.MethodType:
            return {"@": "method", "name": value.__name__, "v": self.encode(value.__self__)}
        if kind is types.FunctionType:
            return {"@": "function", "v": _name_of(value)}
        if kind is functools.partial:
            return {"@": "partial", "v": self.encode((value.func, value.args, value.keywords))}
        name = _name_of(kind)
        if isinstance(value, tuple):
            fields = value._asdict()  # type: ignore[attr-defined]
        elif isinstance(value, BaseModel):
            fields = dict(value)
        else:
            fields = {key: getattr(value, key) for key in _slots_of(kind) if hasattr(value, key)}
            fields |= getattr(value, "__dict__", {})
        return {"@": name, "v": {key: self.encode(each) for key, each in fields.items()}}


def encode(value: object) -> Any:
    return _Encoder().encode(value)


def _is_ours(found: object) -> bool:
    return isinstance(found, type) and f"{found.__module__}.".startswith(_PACKAGES)


@functools.lru_cache(maxsize=1024)
def _class_named(name: str) -> Any:
    module, _, plain = name.rpartition(".")
    if not (name.startswith(_PACKAGES) and all(each.isidentifier() for each in name.split("."))):
        raise CodecError(f"a recording cannot hold {name[:80]!r}")
    try:
        found = getattr(importlib.import_module(module), plain, None)
    except ImportError:
        found = None
    # It may have moved since the recording was made.
    loaded = (each for key, each in list(sys.modules.items()) if f"{key}.".startswith(_PACKAGES))
    for candidate in (found, *(vars(each).get(plain) for each in loaded)):
        if _is_ours(candidate):
            return candidate
    raise UnknownNameError(f"this edgetrack has no class {name[:80]}")


def _harmless(function: Any, name: str) -> Any:
    """A function of the controller's, but for those that store the calibration."""
    module = function.__module__ if isinstance(function, types.FunctionType) else ""
    if not module.startswith("edgetrack.control.") or module == "edgetrack.control.calibration":
        raise UnknownNameError(f"a recording cannot hold the function {name!r:.80}")
    return function


def _number_type(name: str) -> np.dtype[Any]:
    if not name.isalnum() or (found := np.dtype(name)).kind not in "biuf":
        raise CodecError(f"a recording cannot hold an array of {name[:80]!r}")
    return found


def _defaults(kind: Any) -> dict[str, Any]:
    """For the fields that a class has gained since the recording was made."""
    if not dataclasses.is_dataclass(kind):
        return {}
    return {
        field.name: field.default_factory() if callable(field.default_factory) else field.default
        for field in dataclasses.fields(kind)
        if callable(field.default_factory) or field.default is not dataclasses.MISSING
    }


class _Decoder:
    def __init__(self) -> None:
        self._shared: dict[int, Any] = {}

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(self.decode(each) for each in node)
        if not isinstance(node, dict):
            return node
        return self._keep(node, self._made(node, node["@"], node["v"]))

    def _keep(self, node: dict[str, Any], value: Any) -> Any:
        if "#" in node:
            self._shared[node["#"]] = value
        return value

    def _made(self, node: dict[str, Any], word: str, content: Any) -> Any:
        if word == "same":
            return self._shared[content]
        if word in ("list", "deque"):
            items = self._keep(node, [] if word == "list" else deque(maxlen=node["most"]))
            items.extend(self.decode(content))
            return items
        if word == "dict":
            pairs = self._keep(node, {})
            pairs.update(self.decode(content))
            return pairs
        if word in _SETS:
            return _SETS[word](self.decode(content))
        if word == "number":
            return np.array([content], _number_type(node["type"]))[0]
        if word == "array":
            return np.array(content, _number_type(node["type"])).reshape(node["shape"])
        if word == "method":
            owner = self.decode(content)
            function = _harmless(getattr(type(owner), node["name"], None), node["name"])
            return types.MethodType(function, owner)
        if word == "function":
            module, _, name = content.rpartition(".")
            return _harmless(getattr(sys.modules.get(module), name, None), content)
        if word == "partial":
            function, arguments, keywords = self.decode(content)
            return functools.partial(function, *arguments, **keywords)
        return self._object(node, _class_named(word), content)

    def _object(self, node: dict[str, Any], kind: Any, content: Any) -> Any:
        if issubclass(kind, Enum):
            return kind[content]
        if issubclass(kind, tuple | BaseModel):
            known = kind._fields if issubclass(kind, tuple) else kind.model_fields
            given = {key: self.decode(each) for key, each in content.items()}
            given = {key: each for key, each in given.items() if key in known}
            return kind(**given) if issubclass(kind, tuple) else kind.model_construct(**given)
        made = self._keep(node, object.__new__(kind))
        slots = _slots_of(kind)
        given = {key: self.decode(each) for key, each in content.items()}
        for key, value in (_defaults(kind) | given).items():
            if key in slots:
                slots[key].__set__(made, value)
            elif hasattr(made, "__dict__"):
                made.__dict__[key] = value
        return made


def decode(node: Any) -> Any:
    try:
        return _Decoder().decode(node)
    except CodecError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as e:
        raise CodecError(f"a value is malformed ({type(e).__name__}: {e!s:.80})") from None
