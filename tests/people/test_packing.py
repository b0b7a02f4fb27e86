"""Galleries as they are saved and sent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.models.catalog import BODY_EMBEDDER, FACE_EMBEDDER
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.packing import MOST_VIEWS, packed, unpacked
from tests.people.test_saved import GOOD


@given(st.integers(0, 999), st.integers(1, 30))
def test_packed_views_are_still_themselves_and_name_their_network(seed, count):
    vectors = np.random.default_rng(seed).normal(size=(2, count, 256)).astype("f4")
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    views = {BODY_EMBEDDER.name: list(vectors[0]), FACE_EMBEDDER.name: list(vectors[1])}
    appearance = Appearance.model_validate_json(packed(views).model_dump_json())
    assert appearance.descriptor.startswith("person-reidentification-retail-0287:")
    for name, again in unpacked(appearance).items():
        assert len(again) == min(count, MOST_VIEWS)
        assert (np.array(again) @ np.array(views[name]).T).max(axis=1) == pytest.approx(
            1, abs=0.005
        )


@given(st.text(max_size=40), st.sampled_from(["", "resnet18-2:", f"{BODY_EMBEDDER.name}:"]))
def test_any_other_text_leaves_the_clothes(text, prefix):
    views = unpacked(Appearance.model_validate(GOOD | {"descriptor": prefix + text}))
    assert [name for name, vectors in views.items() if vectors] == ["clothes"]
