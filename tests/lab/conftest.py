import shutil

import pytest

from dffl_lab.cli import main

ALL_DRAWN = "() => [...document.querySelectorAll('.plot')].every(p => !p.clientWidth || p.querySelector('.main-svg'))"


@pytest.fixture(scope="session")
def study_folder(tmp_path_factory):
    """What `dffl study --out` writes, with the fewest replications."""
    folder = tmp_path_factory.mktemp("study")
    with pytest.raises(SystemExit) as stop:
        main(["study", "--replications", "2", "--seed", "3", "--out", str(folder)])
    assert not stop.value.code
    return folder


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def open_report(browser):
    """Opens a file. The test fails on any console error, dialog, or request for anything else."""
    faults = []
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo")

    def open_file(path, width=1200):
        page, address = context.new_page(), path.resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 1500})
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        page.wait_for_function(ALL_DRAWN)
        return page

    yield open_file
    context.close()
    assert faults == []
