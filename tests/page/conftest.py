import pytest

from harness.browser import Browser


@pytest.fixture(scope="session")
def browser():
    with Browser() as chromium:
        yield chromium


@pytest.fixture
def page(browser, ringd):
    with browser.page(ringd) as tab:
        yield tab
