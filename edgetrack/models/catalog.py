"""Each model: where its makers publish it, and what its files must hash to."""

import os
from dataclasses import dataclass
from typing import NamedTuple


class Hub(NamedTuple):
    default: str
    variable: str
    """Of the environment; it names a mirror."""

    @property
    def address(self) -> str:
        return os.environ.get(self.variable, self.default).rstrip("/")


HUGGING_FACE = Hub("https://huggingface.co", "HF_ENDPOINT")
OPEN_MODEL_ZOO = Hub(
    "https://storage.openvinotoolkit.org/repositories/open_model_zoo", "OMZ_ENDPOINT"
)


class File(NamedTuple):
    path: str
    """In the models folder."""
    hub: Hub
    location: str
    """On the hub."""
    size_bytes: int
    digest: str
    """The algorithm, a colon, and the hash."""

    @property
    def address(self) -> str:
        return f"{self.hub.address}/{self.location}"


@dataclass(frozen=True, slots=True)
class Model:
    role: str
    name: str
    purpose: str
    licence: str
    files: tuple[File, ...]
    """The first is the one that is opened."""
    prepared: str | None = None
    """The file that is made from them and run. Its number rises when the preparation changes."""

    @property
    def size_bytes(self) -> int:
        return sum(each.size_bytes for each in self.files)


def _from_zoo(release: str, stem: str, **files: tuple[int, str]) -> tuple[File, ...]:
    return tuple(
        File(
            f"open_model_zoo/{stem}.{ending}",
            OPEN_MODEL_ZOO,
            f"{release}/models_bin/1/{stem}.{ending}",
            size_bytes,
            f"sha384:{digest}",
        )
        for ending, (size_bytes, digest) in files.items()
    )


def _from_hub(repository: str, revision: str, name: str, size_bytes: int, digest: str) -> File:
    location = f"{repository}/resolve/{revision}/{name}"
    return File(f"{repository}/{name}", HUGGING_FACE, location, size_bytes, f"sha256:{digest}")


DETECTOR = Model(
    role="detector",
    name="person-detection-0200",
    purpose="finds people",
    licence="Apache-2.0",
    files=_from_zoo(
        "2022.3",
        "person-detection-0200/FP16-INT8/person-detection-0200",
        xml=(
            490_209,
            "63a1413cfe34c4085fbc704ab183679ec58ad97d4ce8cfc7"
            "b816c645ef0157984b36b7d50d2287f4ed03628a69f3c606",
        ),
        bin=(
            1_942_006,
            "3f887e8bfb8b53ae9c937d16b6de9020141b32eddc8fec4d"
            "88b981c7ab179709116a8fcfca9c5ebb8633ede3272f10e7",
        ),
    ),
)
BODY_EMBEDDER = Model(
    role="identity",
    name="person-reidentification-retail-0287",
    purpose="tells people apart",
    licence="Apache-2.0",
    files=_from_zoo(
        "2023.0",
        "person-reidentification-retail-0287/FP16-INT8/person-reidentification-retail-0287",
        xml=(
            1_288_600,
            "c317a6fb90ac76b3ef7f67b72dff23ba4c9b7947d8df7bf6"
            "c42ca724f88b428acd49be3a0224a803da152e7cafdd2538",
        ),
        bin=(
            660_814,
            "7873008271edb2010a31b1cfcb9dc3c5589428145a3231df"
            "ce14b1db09071c31c0ebcc8aa14a38cb5f6fdf4f5d7008d7",
        ),
    ),
)
FACE_DETECTOR = Model(
    role="faces",
    name="face_detection_yunet_2023mar",
    purpose="finds faces",
    licence="MIT",
    files=(
        _from_hub(
            "opencv/face_detection_yunet",
            "3cc26e7f1014a5ee5d74a42acee58bafc9d0a310",
            "face_detection_yunet_2023mar.onnx",
            232_589,
            "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
        ),
    ),
)
FACE_EMBEDDER = Model(
    role="face-identity",
    name="face-reidentification-retail-0095",
    purpose="tells faces apart",
    licence="Apache-2.0",
    files=_from_zoo(
        "2023.0",
        "face-reidentification-retail-0095/FP16/face-reidentification-retail-0095",
        xml=(
            350_427,
            "689fb39e94bbd0d22cfeeb9292d0b91ac753424a7ee2c055"
            "5070e4038a00bfcaad473b47303012b9a393027dbad0dbce",
        ),
        bin=(
            2_213_628,
            "6d51703e854509dafdab9dfc6b932136d301d95be6d52c9c"
            "23b5a4f5de1ffec80e8d38b87e0e9556ad36f0dded1588ed",
        ),
    ),
)
STAND_IN = Model(
    role="stand-in",
    name="detr-resnet-50",
    purpose="finds people where the detector cannot be had",
    licence="Apache-2.0",
    files=(
        _from_hub(
            "facebook/detr-resnet-50",
            "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b",
            "model.safetensors",
            166_587_896,
            "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81",
        ),
    ),
    prepared="detr-resnet-50-int8-5.xml",
)
DEFAULTS = (DETECTOR, BODY_EMBEDDER, FACE_DETECTOR, FACE_EMBEDDER)
MODELS = (*DEFAULTS, STAND_IN)
