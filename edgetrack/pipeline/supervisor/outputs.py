"""Which workers carry the virtual camera's shot, and which workers new settings concern."""

from edgetrack.settings.root import Settings

_TABLE_OF = {"control": "ptz", "capture": "camera", "tracker": "tracker", "people": "people"}


def wanted_outputs(settings: Settings) -> list[str]:
    if settings.ptz.protocol != "digital":
        return []
    return ["output", "stream"] if settings.output.url else ["output"]


def _changed_outputs(old: Settings, new: Settings) -> set[str]:
    before, after = set(wanted_outputs(old)), set(wanted_outputs(new))
    changed, kept = before ^ after, before & after
    shapes = {(each.output.size, each.output.max_magnification) for each in (old, new)}
    if kept and len(shapes) > 1:
        changed |= {"control", *kept}
    if (old.output, old.camera) != (new.output, new.camera):
        changed |= kept & {"stream"}
    if old.output.takes_source_sound != new.output.takes_source_sound:
        changed.add("capture")
    return changed


def changed_workers(old: Settings, new: Settings) -> set[str]:
    changed = {name for name, key in _TABLE_OF.items() if getattr(new, key) != getattr(old, key)}
    if new.camera.rotate != old.camera.rotate:
        changed.add("control")
    if new.models_dir != old.models_dir:
        changed.add("people")
    return changed | _changed_outputs(old, new)
