"""The rivals of headers, as units share them: see `preprocess.rivals`."""

from maycall.facts.recordings import SourceFile
from maycall.preprocess.lexer import lex
from maycall.preprocess.rivals import Defined, Rivals
from maycall.workspace.contents import Contents
from maycall.workspace.reading import UnreadableError


class RivalSets:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._defined: dict[str, Defined] = {}
        self._sets: dict[tuple[str, ...], Rivals] = {}

    def attach(self, source: SourceFile, files: tuple[str, ...]) -> SourceFile:
        """The same file, as an #include reads it that could also mean those others."""
        if files not in self._sets:
            self._sets[files] = Rivals({file: self._defined_in(file) for file in files})
        rivalled = SourceFile(source.name, source.chunks, source.is_outside)
        rivalled.rivals = self._sets[files]
        return rivalled

    def forget(self, file: str) -> bool:
        """Returns whether the file was anyone's rival."""
        if self._defined.pop(file, None) is None:
            return False
        self._sets = {files: rivals for files, rivals in self._sets.items() if file not in files}
        return True

    def _defined_in(self, file: str) -> Defined:
        if file not in self._defined:
            try:
                self._defined[file] = Defined(lex(self._contents.text(file)))
            except UnreadableError:
                self._defined[file] = Defined(lex(""))
        return self._defined[file]
