import os
import shutil

import pytest

from vscode.code_server import ENTRY, TOOLS, VSIX
from vscode.workbench import CHROMIUM_OPTIONS

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
DRIVER = TOOLS / "playwright"


def missing(reason):
    if os.environ.get("MAYCALL_REQUIRE_EDITORS") == "1":
        pytest.fail(f"MAYCALL_REQUIRE_EDITORS is set, but {reason}", pytrace=False)
    pytest.skip(f"VS Code is not tested: {reason}")


@pytest.fixture(scope="module")
def browser():
    """Lasts one module only: Playwright holds an event loop, which asyncio tests must not meet."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        missing("there is no Chromium on PATH")
    for name, path in {"code-server": ENTRY, "Playwright": DRIVER, "the .vsix": VSIX}.items():
        if not path.exists():
            missing(f"{name} is absent (tests/vscode/install-editor.sh provides it)")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(DRIVER)
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            yield playwright.chromium.launch(executable_path=program, args=CHROMIUM_OPTIONS)


def pytest_collection_modifyitems(items):
    """A busy browser can drop a key press. A fault in the product fails both tries."""
    for item in items:
        if item.path.parent.name == "vscode":
            item.add_marker(pytest.mark.flaky(reruns=1))
