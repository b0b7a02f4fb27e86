"""Prints the man page or the bash completion, from the command line itself: manual.py man|bash."""

import sys
from collections.abc import Iterator
from typing import Any

import typer.main

from edgetrack import __version__
from edgetrack.cli.main import build_app

_OPENING = r""".nh
.SH NAME
edgetrack \- make a pan-tilt-zoom camera follow a person
.SH SYNOPSIS
.B edgetrack
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
edgetrack tracks a chosen person in a camera's video and steers the camera over VISCA, Pelco-D,
ONVIF, Panasonic AW, Canon XC or USB. The service
.B edgetrack.service
runs it for one camera, and
.BI edgetrack@ NAME .service
for each further one. Every command takes
.BR \-\-help .
.SH COMMANDS"""
_CLOSING = r""".SH EXIT STATUS
0 when done, 1 after a failure at run time, 2 for bad arguments, settings or input.
.SH ENVIRONMENT
.TP
.BI EDGETRACK_ TABLE __ KEY
Overrides that setting, as in EDGETRACK_MQTT__HOST.
.SH FILES
.TP
.I /etc/edgetrack/edgetrack.toml
The settings.
.TP
.I /etc/edgetrack/NAME.toml
The settings of edgetrack@NAME.
.TP
.I /var/lib/edgetrack
Calibration, saved targets and zones.
.TP
.I /var/cache/edgetrack
Compiled kernels; safe to delete.
.SH SEE ALSO
.I /usr/share/doc/edgetrack/docs/install.md"""
# A table, as asking the program would take a small box a second or more for each key press.
_COMPLETION = """# bash completion for edgetrack
_edgetrack() {
    local current=${COMP_WORDS[COMP_CWORD]} path=edgetrack word
    local -A next=(
%s
    )
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ ${next["$path $word"]+known} ]] && path+=" $word"
    done
    COMPREPLY=()
    for word in ${next[$path]}; do
        [[ $word == -* && $current != -* ]] && continue
        [[ $word == "$current"* ]] && COMPREPLY+=("$word")
    done
    return 0
}
complete -o default -F _edgetrack edgetrack"""


def _commands(command: Any, path: str) -> Iterator[tuple[str, Any]]:
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{path} {name}")


def _roff(text: str) -> str:
    plain = " ".join(text.replace("\b", "").split()).replace("\\", r"\e").replace("-", r"\-")
    return r"\&" + "".join(c if c.isascii() else rf"\[u{ord(c):04X}]" for c in plain)


def man_page(root: Any) -> str:
    lines = [f'.TH EDGETRACK 1 "" "edgetrack {__version__}"', _OPENING]
    for path, command in list(_commands(root, "edgetrack"))[1:]:
        context = typer.Context(command)
        lines += [".SS", _roff(" ".join([path, *command.collect_usage_pieces(context)]))]
        for paragraph in (command.help or "").split("\n\n"):
            lines += [_roff(paragraph), ".PP"]
        lines.pop()
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                lines += [".TP", f".B {_roff(record[0])}", _roff(record[1])]
    return "\n".join([*lines, _CLOSING])


def bash_completion(root: Any) -> str:
    rows = []
    for path, command in _commands(root, "edgetrack"):
        names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
        flags = [name for name in names if name.startswith("--")]
        words = " ".join([*getattr(command, "commands", {}), *flags, "--help"])
        rows.append(f'        ["{path}"]="{words}"')
    return _COMPLETION % "\n".join(rows)


if __name__ == "__main__":
    write = {"man": man_page, "bash": bash_completion}[sys.argv[1]]
    print(write(typer.main.get_command(build_app())))
