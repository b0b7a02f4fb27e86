"""Finds what is wrong in settings that are valid as text, without touching any device."""

from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.drivers.ptz.registry import check_port, create_driver
from edgetrack.settings.load import load_settings
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings
from edgetrack.settings.secret import read_secret
from edgetrack.settings.web import is_loopback, split_address
from edgetrack.telemetry.mqtt.connection import make_client
from edgetrack.web.tls import given_context


def load_checked(path: Path) -> Settings:
    """An unplugged device is no error here: it may come back."""
    settings = load_settings(path)
    if settings.camera.kind == "file":
        from edgetrack.drivers.video.file import probe  # FFmpeg's memory, only for a file

        probe(Path(settings.camera.source))
    read_secret(None, settings.camera.password_file)
    for table in (settings.camera, settings.ptz, settings.output):
        table.policy.own()  # reads its ca_file
    create_driver(settings.ptz)
    settings.web.read_token()
    given_context(settings.web)
    if settings.mqtt is not None:
        make_client(settings.mqtt)
    for key, model in _model_files(settings).items():
        try:
            model.open("rb").close()
        except FileNotFoundError:
            raise InputError(f"{key}: there is no file {model}") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{key}: cannot read {model}: {error.args[-1]}") from None
    return settings


def unheard(settings: Settings) -> str | None:
    """No error, since a box that was set up without `allow` must still start."""
    tally = settings.tally
    if tally is None or tally.allow or is_loopback(split_address(tally.listen)[0]):
        return None
    return (
        "tally has no log-in, so only this box is heeded until tally.allow names the mixer, "
        'as in allow = ["192.0.2.7"]'
    )


def _model_files(settings: Settings) -> dict[str, Path]:
    tracker, people = settings.tracker, settings.people
    files = {
        "tracker.model": tracker.model,
        "tracker.color.histogram": tracker.color.histogram if tracker.method == "color" else None,
        "people.model": people.model if people.enabled else None,
    }
    return {key: path for key, path in files.items() if path is not None}


def _load_models(settings: Settings) -> None:
    from edgetrack.models.store import ModelStore
    from edgetrack.people.methods import lister_for, load_sight
    from edgetrack.tracking.registry import create_tracker

    for key in _model_files(settings):
        try:
            if key == "people.model":
                sight = load_sight(settings.people, ModelStore(settings.models_dir))
                lister_for(settings.people, sight)
            else:
                create_tracker(settings.tracker)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None


def check_models(settings: Settings) -> None:
    """Loads the user's model files in a process of its own, which takes numba's memory with it."""
    if not _model_files(settings):
        return
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        try:
            pool.submit(_load_models, settings).result()
        except BrokenProcessPool:
            keys = " or ".join(_model_files(settings))
            raise InputError(
                f"loading {keys} crashes; it may be damaged, or memory short"
            ) from None


def refuse_busy_port(settings: PtzSettings) -> None:
    try:
        check_port(settings)
    except PortBusyError:
        raise
    except LinkError:
        return  # unplugged for now; the driver keeps trying
