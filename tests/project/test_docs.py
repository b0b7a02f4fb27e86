"""Every link, file, command and flag that the manual names exists."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from edgetrack.cli.main import build_app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCES = ("benchmarks", "debian", "edgetrack", "etc", "scripts", "systemd", "tests")
FENCED = re.compile(r"^ *```.*?```", re.M | re.S)


def prose(page):
    return FENCED.sub("", page.read_text())


def code(page):
    """Each line of a shell example, and each span in backticks."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)
    return [*"".join(blocks).splitlines(), *re.findall(r"`([^`]+)`", prose(page))]


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def is_live(link, folder, page=None):
    name, _, anchor = link.partition("#")
    target = folder / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def links(page):
    return [each for each in re.findall(r"\]\((.+?)\)", prose(page)) if "://" not in each]


def test_no_link_is_dead():
    found = [(page, link) for page in PAGES for link in links(page)]
    assert len(found) > 50
    assert not [(page.name, link) for page, link in found if not is_live(link, page.parent, page)]


def test_the_readme_leads_to_every_page():
    assert {ROOT / link for link in links(PAGES[0])} >= set(PAGES[1:])


def test_the_source_names_only_pages_that_exist():
    files = [path for folder in SOURCES for path in (ROOT / folder).rglob("*") if path.is_file()]
    found = [
        (path.name, link.decode())
        for path in [*files, ROOT / "Makefile", ROOT / "packaging.mk"]
        if path.suffix not in (".pyc", ".nbc", ".nbi")
        for link in re.findall(rb"\bdocs/[\w-]+\.md(?:#[\w-]+)?", path.read_bytes())
    ]
    assert found
    assert not [(name, link) for name, link in found if not is_live(link, ROOT)]


def test_every_source_file_that_is_named_exists():
    spans = {span for page in PAGES for span in code(page)}
    paths = [span for span in spans if re.fullmatch(r"\w+/[\w/]+\.(py|lua)", span)]
    assert paths
    folders = ROOT, ROOT / "edgetrack"
    assert not [each for each in paths if not any((folder / each).exists() for folder in folders)]


def test_every_make_target_exists():
    rules = (ROOT / "Makefile").read_text() + (ROOT / "packaging.mk").read_text()
    targets = " ".join(re.findall(r"^([\w -]+):", rules, re.M)).split()
    targets += [f"bench-{path.stem}" for path in ROOT.glob("benchmarks/*/*.py")]
    targets += [f"bench-{path.parent.name}" for path in ROOT.glob("benchmarks/*/__main__.py")]
    lines = [line for page in PAGES for line in code(page)]
    named = {name for line in lines for name in re.findall(r"\bmake ([\w-]+)", line)}
    assert named
    assert not named - set(targets)


@pytest.fixture(scope="module")
def program():
    return typer.main.get_command(build_app())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_has_the_flags_that_it_is_shown_with(program, page):
    for line in code(page):
        if not (shown := re.match(r"\s*(?:sudo |\w+=\S+ )*edgetrack ([a-z].*)", line)):
            continue
        command, words = program, shlex.split(shown[1], comments=True)
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        flags = {flag for each in command.params for flag in each.opts}
        assert {word for word in words if word.startswith("--")} <= flags, line
