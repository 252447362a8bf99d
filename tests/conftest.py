import pytest

# They take longest. Begun first, they leave the short tests to even out the cores' loads.
SLOW = ("tests/vscode/", "tests/workspace/test_install.py", "tests/workspace/test_compiling.py")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests never use the user's cache or ignore rules. A fault in the front end fails them."""
    configuration = tmp_path_factory.mktemp("git") / "config"
    configuration.write_text("[core]\nexcludesFile =\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MAYCALL_DEBUG", "1")
        patch.setenv("GIT_CONFIG_GLOBAL", str(configuration))
        yield


@pytest.fixture(autouse=True, scope="session")
def warnings_in_subprocesses(pytestconfig):
    """A server or command that a test starts is held to the same filters as the test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONWARNINGS", ",".join(pytestconfig.getini("filterwarnings")))
        yield


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW))
