"""What could not be read or understood."""

from enum import StrEnum

from msgspec import Struct


class ProblemKind(StrEnum):
    UNREADABLE = "unreadable"  # the file cannot be opened, or is not C text
    LIMIT = "limit"  # the file is past a stated limit
    SETTINGS = "settings"  # a settings file or compile database is wrong
    MISSING_HEADER = "missing-header"
    SYNTAX = "syntax"  # a declaration or statement was skipped
    OTHER_CODE = "other-code"  # C++, assembly or a template: only its words are read
    RIVAL_HEADERS = "rival-headers"  # an #include could mean any of several configurations


class Problem(Struct, frozen=True, array_like=True, gc=False, order=True):
    file: str
    line: int  # from 1; 0 means the whole file
    kind: ProblemKind
    message: str  # for a missing header, its name as the #include spells it

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.line else self.file
        if self.kind is ProblemKind.MISSING_HEADER:
            return f"{where}: cannot find the header {self.message}"
        return f"{where}: {self.message}"
