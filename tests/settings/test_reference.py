from pathlib import Path

from scripts.settings_reference import reference


def test_the_settings_page_is_current_and_explains_every_key():
    page = (Path(__file__).parents[2] / "docs/settings.md").read_text()
    assert page == reference(), "run `make docs`"
    assert not [line for line in page.splitlines() if line.endswith("|  |")]
