"""Which workers carry the virtual camera's shot, and which of them new settings concern."""

from edgetrack.settings.root import Settings


def wanted_outputs(settings: Settings) -> list[str]:
    if settings.ptz.protocol != "digital":
        return []
    return ["output", "stream"] if settings.output.url else ["output"]


def changed_outputs(old: Settings, new: Settings) -> set[str]:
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
