"""Each model: where its weights are published, and what they must hash to."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Model:
    name: str
    purpose: str
    repository: str
    """On the Hugging Face hub."""
    revision: str
    file: str
    size_bytes: int
    sha256: str
    licence: str
    prepared: str
    """The file that is run. Its number rises when the preparation changes."""
    optional: bool = False


DETECTOR = Model(
    name="detector",
    purpose="finds people",
    repository="facebook/detr-resnet-50",
    revision="1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b",
    file="model.safetensors",
    size_bytes=166_587_896,
    sha256="830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81",
    licence="Apache-2.0",
    prepared="detr-resnet-50-int8-4.onnx",
)
IDENTITY = Model(
    name="identity",
    purpose="tells people apart",
    repository="timm/resnet18.a1_in1k",
    revision="491b427b45c94c7fb0e78b5474cc919aff584bbf",
    file="model.safetensors",
    size_bytes=46_807_446,
    sha256="80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612",
    licence="Apache-2.0",
    prepared="resnet18-int8-4.onnx",
)
FACES = Model(
    name="faces",
    purpose="places heads more exactly",
    repository="opencv/face_detection_yunet",
    revision="3cc26e7f1014a5ee5d74a42acee58bafc9d0a310",
    file="face_detection_yunet_2023mar.onnx",
    size_bytes=232_589,
    sha256="8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
    licence="MIT",
    prepared="yunet-2023mar-1.onnx",
    optional=True,
)
MODELS = (DETECTOR, IDENTITY, FACES)
