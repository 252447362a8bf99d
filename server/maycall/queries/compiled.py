"""Whether the compiled modules are in use, and the hint for those who would gain by them."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES

from maycall.workspace.workspace import Workspace

HOW_TO_COMPILE = "reinstall it where a C compiler works, without MAYCALL_PURE (see the README)"
HINT = f"running as plain Python; to index several times as fast, {HOW_TO_COMPILE}"

_LARGE_TREE = 200  # files


def is_compiled() -> bool:
    modules = (module for name, module in list(sys.modules.items()) if name.startswith("maycall."))
    files = (getattr(module, "__file__", None) or "" for module in modules)
    return any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)


class CompileHint:
    """Due once for each front end and installed version, as far as the cache remembers."""

    def __init__(self, front_end: str) -> None:
        self._key = f"compile hint: {front_end}".encode()
        self._is_settled = False

    def is_due(self, workspace: Workspace) -> bool:
        if self._is_settled or workspace.progress[1] < _LARGE_TREE:
            return False
        self._is_settled = True
        if is_compiled():
            return False
        if (cache := workspace.units.cache) is None:
            return True
        is_new = cache.store.get(self._key) is None
        cache.store.put_many([(self._key, b"given")] if is_new else [])
        return is_new
