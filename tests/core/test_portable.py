import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core import portable


@given(st.floats(1e-9, 1e9), st.floats(-3, 3))
def test_they_agree_with_the_c_library_to_nine_digits(base, exponent):
    assert portable.log(base) == pytest.approx(math.log(base), abs=1e-10)
    assert portable.exp(100 * exponent) == pytest.approx(math.exp(100 * exponent), rel=1e-9)
    assert portable.power(base, exponent) == pytest.approx(base**exponent, rel=1e-9)
