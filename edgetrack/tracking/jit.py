"""The decorator for numba kernels, with a cache that cannot stop the product from starting."""

import contextlib
import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger(__name__)

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_PASSED_AS_ARGUMENTS = "edgetrack.settings"
"""No kernel is compiled from these modules, and they change often."""


@functools.cache
def _read_module(file: Path, root: Path) -> tuple[bytes, frozenset[Path]]:
    """Its digest, and the files under `root` that it imports."""
    text = file.read_text(encoding="utf-8")
    names = set()
    for package, imported in _IMPORT.findall(text):
        names |= {package, *(f"{package}.{each}" for each in re.findall(r"[\w.]+", imported))}
    stems = [
        root.joinpath(*name.strip(".").split("."))
        for name in names
        if name.strip(".") and not name.startswith(_PASSED_AS_ARGUMENTS)
    ]
    files = (each for stem in stems for each in (Path(f"{stem}.py"), stem / "__init__.py"))
    ours = root / file.relative_to(root).parts[0]
    found = frozenset(each for each in files if each.is_relative_to(ours) and each.is_file())
    return hashlib.sha256(text.encode()).digest(), found


@functools.cache
def _digest_of_sources(file: Path, module: str) -> str:
    """Of a module and all that it imports from its own distribution, directly or not."""
    root = file.parents[module.count(".") + (file.name == "__init__.py")]
    digests: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (each := waiting.pop()) not in digests:
            digests[each], imported = _read_module(each, root)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Leans on private parts of numba, so each use has a slower way to fall back on."""

    has_saved = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba looks only at the date of a kernel's own file, but compiles into it the kernels and
        # constants of other files.
        if not hasattr(self._cache_file, "_source_stamp"):
            raise AttributeError("numba keeps its source stamp elsewhere")
        file = Path(function.__code__.co_filename)
        self._cache_file._source_stamp = _digest_of_sources(file, function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba's own method first imports all of its compiler, which is most of a warm start;
            # cached code needs only the run-time library.
            with contextlib.suppress(AttributeError, TypeError):
                rtsys.initialize(target_context)
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)
        except Exception as error:  # unpickling a damaged file can raise anything
            log.warning("rebuilding a damaged kernel cache (%s)", type(error).__name__)
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
            _ForgivingCache.has_saved = True
        except Exception as error:  # a full disk, or an index that could not be replaced
            log.warning("cannot cache a compiled kernel: %s", error)


def has_cached_kernels() -> bool:
    """Whether this process has compiled any kernel and written it to the cache."""
    return _ForgivingCache.has_saved


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """`numba.njit`, cached wherever a cache can be written. Division by zero is not checked."""

    def compile_lazily(source: F) -> F:
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(source)
        # With no folder to write to, or no way to tell a stale kernel, it compiles at each start.
        with contextlib.suppress(RuntimeError, AttributeError, OSError):
            compiled._cache = _ForgivingCache(source)
        return cast(F, compiled)

    return compile_lazily if function is None else compile_lazily(function)
