"""Some pairs of Typer and Click versions install together and then fail at just these."""

from typer.testing import CliRunner

from edgetrack.cli.main import COMMANDS, build_app


def test_every_command_has_help_and_a_missing_argument_is_named():
    app, runner = build_app(), CliRunner()
    for name in COMMANDS:
        assert "Usage:" in runner.invoke(app, [name, "--help"], catch_exceptions=False).output
    for name, missing in [("ctl", "Missing argument"), ("report", "Missing option")]:
        result = runner.invoke(app, [name], catch_exceptions=False)
        assert result.exit_code == 2 and missing in result.output
