"""The decorator for numba kernels, with a cache that cannot stop the product from starting."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger(__name__)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    has_saved = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba's own method first imports all of its compiler and part of SciPy, which is
            # most of a warm start; cached code needs only the run-time library.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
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
    # Unless inlined, a callee runs as one build when fresh and as another from the cache, and
    # with fastmath the two round differently.
    options["forceinline"] = options.setdefault("fastmath", False)

    def compile_lazily(source: F) -> F:
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(source)
        # numba raises this when no folder is writable; the kernel then compiles at each start.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _ForgivingCache(source)
        return cast(F, compiled)

    return compile_lazily if function is None else compile_lazily(function)
