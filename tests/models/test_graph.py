import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from edgetrack.models.networks.graph import Graph
from edgetrack.models.session import Session, image_feed


@pytest.mark.parametrize("size", [(8, 8), (10, 32), (34, 12)])
def test_the_folded_stem_is_the_published_strided_convolution(tmp_path, size):
    random = np.random.default_rng(0)
    weight = random.normal(size=(5, 3, 7, 7)).astype("f4")
    gain, bias, mean, variance = random.uniform(0.5, 2, (4, 5)).astype("f4")
    norm = {"weight": gain, "bias": bias, "running_mean": mean, "running_var": variance}
    graph = Graph({"conv.weight": weight} | {f"bn.{key}": each for key, each in norm.items()})
    network = graph.finish({"out": (graph.stem("conv", "bn"), [1, 5, "rows", "columns"])})
    (tmp_path / "stem.onnx").write_bytes(network.SerializeToString())
    image = random.integers(0, 256, (*size, 3), np.uint8)

    (found,) = Session(tmp_path / "stem.onnx").run(image_feed(image))

    rgb = (image[..., ::-1] / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
    patches = sliding_window_view(np.pad(rgb, [(3, 3), (3, 3), (0, 0)]), (7, 7), (0, 1))[::2, ::2]
    plain = np.einsum("yxcij,ocij->yxo", patches, weight)
    expected = (plain - mean) / np.sqrt(variance + 1e-5) * gain + bias
    assert found[0].transpose(1, 2, 0) == pytest.approx(expected, abs=1e-3)
