import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.fail("These tests need Chromium on the PATH, as `chromium`.")
    with sync_playwright() as playwright:
        # No other host resolves, so a stray request is seen by the tests but never leaves.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=path, args=[*offline, "--disable-gpu"])
