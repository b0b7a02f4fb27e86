"""Checks that every panel and step of the console must pass."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

AXE = Path(__file__).parents[2] / "build/node_modules/axe-core/axe.min.js"
SIZES = [(320, 568), (390, 720), (1280, 760)]
_RECORD = """() => {
    window.said = [];
    for (const place of document.querySelectorAll("#toast, .outcome")) {
        new MutationObserver(() => said.push(place.textContent)).observe(place, {childList: true});
    }
}"""


def record_words(page):
    """From now on, keeps all that the page says of an action, however briefly."""
    page.evaluate(_RECORD)


def never_said(page, *words):
    found = [text for text in page.evaluate("said") if any(each in text for each in words)]
    assert not found, found


def open_panel(page, name):
    tab = page.locator(f"#tabs [data-panel={name}]")
    if not tab.is_visible():
        page.click("#more-tabs")
    tab.click()


def resize(page, width, height):
    page.set_viewport_size({"width": width, "height": height})


def in_sight(page, *selectors):
    for selector in selectors:
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.95)


def examine(page, name):
    """At each size nothing sticks out, and axe-core finds no serious fault.

    EDGETRACK_PICTURES names a folder for screenshots, in Chromium.
    """
    if not AXE.exists():
        pytest.skip("axe-core is missing; `make test-console` installs it")
    if not page.evaluate("'axe' in window"):
        page.evaluate(f"() => {{ {AXE.read_text()} }}")
    before = page.viewport_size
    for width, height in SIZES:
        resize(page, width, height)
        if folder := os.environ.get("EDGETRACK_PICTURES"):
            page.screenshot(path=f"{folder}/{name}-{width}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (name, width)
        faults = [
            (each["id"], [node["html"] for node in each["nodes"]])
            for each in page.evaluate("axe.run({preload: false})")["violations"]
            if each["impact"] in ("serious", "critical")
        ]
        assert not faults, f"{name} at {width} px: {faults}"
    page.set_viewport_size(before)


def press_by_keys(page, selector, key="Enter"):
    """Tabs there, as someone without a pointer would."""
    for _ in range(80):
        if page.locator(selector).evaluate("(wanted) => wanted === document.activeElement"):
            return key and page.keyboard.press(key)
        ahead = page.locator(selector).evaluate(
            "(wanted) => document.activeElement.compareDocumentPosition(wanted) & 4"
        )
        page.keyboard.press("Tab" if ahead else "Shift+Tab")
    raise AssertionError(f"the Tab key does not reach {selector}")
