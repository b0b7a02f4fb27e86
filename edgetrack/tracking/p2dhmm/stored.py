"""The file that holds a general model of a person."""

from pathlib import Path

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.tracking.numbers import numbers
from edgetrack.tracking.p2dhmm.model import STARTS, STATES, STREAMS, HmmModel, Mixtures

KIND, VERSION = "person-model", 1


def save_model(path: Path, model: HmmModel) -> None:
    arrays = {"stay": model.stay, "super_stay": model.super_stay}
    for name, mixtures in model.mixtures.items():
        arrays |= {f"{name}_{part}": values for part, values in mixtures._asdict().items()}
    storage.save(path, KIND, VERSION, {key: each.round(5).tolist() for key, each in arrays.items()})


def load_model(path: Path) -> HmmModel:
    content, mixtures = storage.load(path, KIND, VERSION), {}
    for name, stream in STREAMS.items():
        shape = stream.components, STATES, len(stream.least_deviation)
        shares = numbers(path, content, f"{name}_shares", shape[:2], 0, 1)
        if abs(shares.sum(axis=0) - 1).max() > 0.01:
            raise InputError(f"{path} is damaged: {name}_shares must add up to 1 for each state")
        means = numbers(path, content, f"{name}_means", shape, -4096, 4096)
        variances = numbers(path, content, f"{name}_variances", shape, 1, 1e8)
        mixtures[name] = Mixtures(shares, means, variances)
    stay = numbers(path, content, "stay", (STATES,), 0.001, 0.999)
    super_stay = numbers(path, content, "super_stay", (len(STARTS) - 1,), 0.001, 0.999)
    return HmmModel(stay, super_stay, mixtures)
