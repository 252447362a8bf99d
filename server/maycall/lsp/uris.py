"""File URIs and paths.

pygls's own conversions lose file names that are not UTF-8, and take `localhost` for a share.
"""

import os
import re
from urllib.parse import quote, unquote, urlsplit

_DRIVE = re.compile(r"/?([A-Za-z]):(?=/|$)")


def path_of_uri(uri: str, *, windows: bool = os.name == "nt") -> str | None:
    """The path, with `/` between its parts; None if the URI names no file."""
    try:
        parts = urlsplit(uri)
    except ValueError:
        return None
    path = unquote(parts.path, errors="surrogateescape")
    if parts.scheme != "file" or not path.startswith("/") or "\0" in path:
        return None
    if parts.netloc not in ("", "localhost"):
        return f"//{unquote(parts.netloc)}{path}" if windows else None
    if windows and (drive := _DRIVE.match(path)):
        return f"{drive[1].upper()}:{path[drive.end() :] or '/'}"
    return path


def uri_of_path(path: str) -> str:
    """The URI of an absolute path that has `/` between its parts."""
    if path.startswith("//"):
        return f"file:{_quote(path)}"
    if not path.startswith("/") and (drive := _DRIVE.match(path)):
        return f"file:///{drive[1]}:{_quote(path[drive.end() :])}"
    return f"file://{_quote(path)}"


def uri_within(folder_uri: str, file: str) -> str:
    """The URI of a file below a folder, which keeps the editor's spelling of the folder."""
    return f"{folder_uri.removesuffix('/')}/{_quote(file)}"


def _quote(path: str) -> str:
    return quote(path, errors="surrogateescape")
