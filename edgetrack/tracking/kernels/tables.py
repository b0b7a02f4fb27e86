"""Square roots and exponentials by look-up."""

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.simd import bit_length

ONE_Q15 = 1 << 15

_FINE = 4096
_ROOTS_Q15 = np.rint(np.sqrt(np.arange(_FINE + 1) / _FINE) * ONE_Q15).astype(np.uint16)
_INVERSE_ROOTS_Q30 = np.rint(2**30 / np.sqrt(np.arange(1025).clip(1))).astype(np.int32)
_WHOLE_Q30 = np.rint(np.exp(-np.arange(22.0)) * 2**30).astype(np.int64)
_FRACTION_Q15 = np.rint(np.exp(-np.arange(256) / 256) * ONE_Q15).astype(np.uint16)


@kernel
def sqrt_q15(value_q15: int) -> int:
    """The root of a value held to 0..1, with an error under 0.0005."""
    value_q15 = min(max(value_q15, 0), ONE_Q15)
    # The root is steep near zero, so small values are looked up 64 times as large.
    if value_q15 < 512:
        return (np.int64(_ROOTS_Q15[value_q15 << 3]) + 4) >> 3  # type: ignore[return-value]
    return np.int64(_ROOTS_Q15[(value_q15 + 4) >> 3])  # type: ignore[return-value]


@kernel
def inverse_root_q30(value: int) -> int:
    """1 / sqrt(value) to a thousandth, for a value from 1 to 2**36. Zero counts as 1."""
    halved = max(bit_length(value | 1) - 9, 0) >> 1
    top = (value + ((1 << 2 * halved) >> 1)) >> 2 * halved
    return np.int64(_INVERSE_ROOTS_Q30[np.uint64(top)]) >> halved  # type: ignore[return-value]


@kernel
def exp_neg_q30(x_q8: int) -> int:
    """exp(-x) for x >= 0; zero from x = 22 on."""
    x_q8 = max(x_q8, 0)
    if x_q8 >= 22 << 8:
        return 0
    return (_WHOLE_Q30[x_q8 >> 8] * np.int64(_FRACTION_Q15[x_q8 & 255])) >> 15  # type: ignore[no-any-return]


@kernel
def exp_neg_q15(x_q8: int) -> int:
    return (exp_neg_q30(x_q8) + (1 << 14)) >> 15
