import os
import shutil

import pytest


@pytest.fixture(scope="session")
def demo(tmp_path_factory, cli):
    folder = tmp_path_factory.mktemp("demo")
    cli("demo", folder)
    return folder


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a report. The test fails if the page logs anything, or asks for any other resource."""
    page, trouble, opened = browser.new_page(offline=True), [], set()
    page.set_default_timeout(20_000)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in opened or trouble.append(request.url))

    def open_report(path):
        opened.add(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []
