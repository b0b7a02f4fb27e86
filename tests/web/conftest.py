import re

import pytest
from playwright.sync_api import expect

from tests.support.web import RecordingDevice, chosen_browser, open_console, serving

expect.set_options(timeout=30_000)
NETWORK = re.compile(r"connection to (the server at )?wss?://|Cross-Origin-Resource-Policy")
"""Firefox reports a failed connection as it does a script's error."""


@pytest.fixture(scope="module")
def browser():
    with chosen_browser() as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails the test on any script error, or on anything that the content policy blocks."""
    context = browser.new_context(viewport={"width": 1280, "height": 760}, ignore_https_errors=True)
    faults = []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield context.new_page()
    context.close()
    assert not [each for each in faults if not NETWORK.search(str(each))]


@pytest.fixture
def device():
    return RecordingDevice()


@pytest.fixture
def console(page, device):
    with serving(device) as http:
        open_console(page, http.base_url)
        yield page
