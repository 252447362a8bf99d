import pytest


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
