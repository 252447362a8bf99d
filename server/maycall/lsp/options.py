"""What the editor can do, and what its user chose."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from maycall.text.lines import PositionEncoding

_SWITCHES = {
    "companion": "companion",
    "inlayHints": "inlay_hints",
    "codeLens": "code_lens",
    "commandLinks": "command_links",
    "fileLinks": "file_links",
    "compileHint": "compile_hint",
}
# An editor keeps its own settings in the same section.
_EDITOR_KEYS = ("path", "trace")


class Capabilities:
    """Read from the JSON as it came, so that a capability newer than lsprotocol does no harm."""

    def __init__(self, declared: object) -> None:
        self._declared = declared

    def get(self, dotted_name: str) -> object:
        value = self._declared
        for key in dotted_name.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def has(self, dotted_name: str) -> bool:
        return self.get(dotted_name) is True

    def listed(self, dotted_name: str) -> list[object]:
        value = self.get(dotted_name)
        return value if isinstance(value, list) else []

    def preferred(self, dotted_name: str, known: Iterable[str], default: str) -> str:
        """The first that the server knows, of a list in the editor's order of preference."""
        names = list(known)
        return str(next((name for name in self.listed(dotted_name) if name in names), default))

    def position_encoding(self) -> PositionEncoding:
        name = self.preferred("general.positionEncodings", PositionEncoding, "utf-16")
        return PositionEncoding(name)


class Options(NamedTuple):
    overrides: Mapping[str, object]  # of the workspace's settings file
    complaints: tuple[str, ...] = ()
    companion: bool = False
    inlay_hints: bool = True
    code_lens: bool = True
    command_links: bool = False
    file_links: bool = True
    compile_hint: bool = True


def read_options(*layers: object) -> Options:
    """Merge `initializationOptions` and the `maycall` section. Later layers win."""
    merged = {
        key: value
        for layer in layers
        if isinstance(layer, dict)
        for key, value in layer.items()
        if value is not None and key not in _EDITOR_KEYS
    }
    given = {key: merged.pop(key) for key in _SWITCHES if key in merged}
    switches = {_SWITCHES[key]: value for key, value in given.items() if isinstance(value, bool)}
    complaints = tuple(
        f"the setting {key} must be true or false, not {value!r}"
        for key, value in given.items()
        if not isinstance(value, bool)
    )
    return Options(merged, complaints, **switches)
