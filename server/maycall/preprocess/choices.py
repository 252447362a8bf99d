"""Which definition each macro takes, in each reading of a use that meets macros with several.

Every definition is taken in some reading. Macros that merely wrap code change together, so their
readings add up. One that stands for a name is tried with each choice that was made before it,
since any of those may store, pass or paste that name.
"""


class _Waiting:
    def __init__(self, option: str, point: str, taken: dict[str, int]) -> None:
        self.option = option
        self.point = point
        self.taken = taken  # the choices that lead to it, and its own


class Choices:
    """For one use."""

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}  # in this reading
        self._met: list[str] = []
        self._done: set[str] = set()
        self._waiting: list[_Waiting] = []
        self.words: dict[str, list[str]] = {}  # by option, what this reading made of plain names
        self._earlier = 0  # how many were waiting before this reading
        self.test = 0  # under which this reading holds, if it meets only one option

    def choose(self, option: str, count: int, is_name: bool) -> int:
        """Macros with one `option` take the same choice."""
        if option in self._met:
            return min(self._taken[option], count - 1)
        before = {each: self._taken[each] for each in self._met}
        self._met.append(option)
        prefix = f"{before if is_name else ''}{option} "
        left = [number for number in range(count) if f"{prefix}{number}" not in self._done]
        chosen = min(self._taken.setdefault(option, left[0] if left else 0), count - 1)
        self._done.add(f"{prefix}{chosen}")
        for number in left:
            self._waiting.append(_Waiting(option, f"{prefix}{number}", {**before, option: number}))
        return chosen

    def drop(self, option: str) -> None:
        """Its choice left no trace in the expansion, so the others would leave none."""
        new = self._waiting[self._earlier :]
        self._waiting[self._earlier :] = [each for each in new if each.option != option]

    def note_test(self, test: int) -> None:
        self.test = test if len(self._met) == 1 else 0

    def has_more(self) -> bool:
        while self._waiting and self._waiting[0].point in self._done:
            del self._waiting[0]
        return bool(self._waiting)

    def next_reading(self) -> None:
        waiting = self._waiting.pop(0)
        self._done.add(waiting.point)
        self._taken, self._met = waiting.taken, []
        self.words = {}
        self._earlier = len(self._waiting)
