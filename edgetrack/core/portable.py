"""Functions that give the same bits on every processor, which the C library's do not promise.

They use only what IEEE 754 defines exactly, and are good to about 1e-10.
"""

import math

_LN2 = 0.6931471805599453


def exp(x: float) -> float:
    twos = round(x / _LN2)
    r = x - twos * _LN2
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r / 362880)))
    return math.ldexp(1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail)))), twos)


def log(x: float) -> float:
    """Of a positive number."""
    fraction, twos = math.frexp(x)
    if fraction < 0.7:
        fraction, twos = 2 * fraction, twos - 1
    r = (fraction - 1) / (fraction + 1)
    s = r * r
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s / 11))))
    return twos * _LN2 + 2 * r * series


def power(base: float, exponent: float) -> float:
    """Of a positive base."""
    return exp(exponent * log(base))


def square(x: float) -> float:
    """`x ** 2` goes through the C library."""
    return x * x


def hypot(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def dist(one: tuple[float, float], other: tuple[float, float]) -> float:
    return hypot(one[0] - other[0], one[1] - other[1])
