"""Makes and keeps the summaries.

It walks the calls top-down and suspends a caller's summary until it has the callee's, so the values
of function pointers are known when they are needed, and yet summaries are finished bottom-up.

A call to a function whose summary is under construction is an approximate node of Emami's
invocation graph, and that function's frame is its recursive node. The call uses the effect found so
far, at first that of never returning. The frame repeats until its input and effect stop growing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress

from maycall.analysis.context.callers import Caller, Recorded, UnansweredError
from maycall.analysis.context.frames import Frame
from maycall.analysis.context.summaries import Summary
from maycall.analysis.context.world import World
from maycall.analysis.flow.budget import Meter, OutOfStepsError


class Summarizer:
    def __init__(self, world: World, meter: Meter) -> None:
        self.finished: list[Summary] = []  # each after those that it used
        self.built: Counter[int] = Counter()  # how many were made, and not kept, for each routine
        self._world = world
        self._meter = meter
        self._by_routine: defaultdict[int, list[Summary]] = defaultdict(list)
        self._stack: dict[int, Frame] = {}  # by routine, outermost first
        self._provisional: defaultdict[int, list[Frame]] = defaultdict(list)
        self._too_long: set[int] = set()

    def inherit(self, earlier: Iterable[Summary]) -> None:
        """Keep the summaries that an edit left true, and redo the others for the same callers.

        If the new one has the old one's effect, the summaries that used it stay too.
        """
        good: set[Summary] = set()
        doubtful: list[tuple[Summary, bool]] = []
        for summary in dict.fromkeys(summary.current() for summary in earlier):
            is_unchanged = self._is_unchanged(summary)
            if is_unchanged and all(used.current() in good for used in summary.used):
                self._keep(summary)
                good.add(summary)
            elif summary.routine in self._world.slice.active:
                doubtful.append((summary, is_unchanged))
        for summary, is_unchanged in doubtful:
            if is_unchanged and all(used.current() in good for used in summary.used):
                self._keep(summary)
                good.add(summary)
                continue
            with suppress(UnansweredError):
                redone = self.summarize_root(summary.routine, Recorded(summary.asked))
                if redone and redone.effect == summary.effect:
                    summary.successor = redone
                    good.add(redone)

    def summarize_root(self, routine: int, caller: Caller) -> Summary | None:
        """The summary for a caller that is no frame. None if the function is too long."""
        return self._find(routine, caller) or self._build(routine, caller)

    def _summarize(self, routine: int, caller: Caller) -> Summary | None:
        """The summary for a call in the innermost frame."""
        calling = next(reversed(self._stack.values()))
        if ancestor := self._stack.get(routine):
            ancestor.admit(caller)
            calling.awaits.add(ancestor)
            return ancestor.summary
        for frame in self._provisional.get(routine, ()):
            if _suits(frame.summary, caller):
                return _absorb(calling, frame)
        summary = self._find(routine, caller)
        if summary is None and self._may_build(routine):
            summary = self._build(routine, caller)
            provisional = self._provisional.get(routine)
            if provisional and provisional[-1].summary is summary:
                return _absorb(calling, provisional[-1])
        if summary:
            calling.summary.used[summary] = None
        return summary

    def _find(self, routine: int, caller: Caller) -> Summary | None:
        return next((s for s in self._by_routine[routine] if _suits(s, caller)), None)

    def _may_build(self, routine: int) -> bool:
        limits = self._world.limits
        return (
            not self._meter.is_exhausted
            and len(self._stack) < limits.depth
            and len(self._by_routine[routine]) < limits.summaries
        )

    def _build(self, routine: int, caller: Caller) -> Summary | None:
        if routine in self._too_long:
            return None
        frame = Frame(self._world, routine, caller, self._summarize, self._meter)
        self._stack[routine] = frame
        try:
            self._iterate(frame)
        except OutOfStepsError:
            self._too_long.add(routine)
            return None
        finally:
            del self._stack[routine]
            if frame.is_recursive:
                self._provisional.clear()
        frame.awaits.discard(frame)
        if frame.awaits:
            self._provisional[routine].append(frame)
        else:
            self._keep(frame.summary)
        self.built[routine] += 1
        return frame.summary

    def _iterate(self, frame: Frame) -> None:
        summary = frame.summary
        while True:
            questions = len(summary.assumed)
            frame.has_new_input = False
            effect = frame.join(summary.effect, frame.run())
            # A recursive call has not yet answered the questions that came after it.
            is_stable = effect == summary.effect and len(summary.assumed) == questions
            summary.effect = None if frame.has_new_input else effect
            if not frame.is_recursive or (is_stable and not frame.has_new_input):
                return
            self._provisional.clear()

    def _keep(self, summary: Summary) -> None:
        self._by_routine[summary.routine].append(summary)
        self.finished.append(summary)

    def _is_unchanged(self, summary: Summary) -> bool:
        self._meter.spend(len(summary.consulted) // 8)
        return all(
            query(self._world, number) == answer
            for (query, number), answer in summary.consulted.items()
        )


def _suits(summary: Summary, caller: Caller) -> bool:
    return all(caller.answer(question) == answer for question, answer in summary.asked.items())


def _absorb(calling: Frame, frame: Frame) -> Summary:
    """A summary inside an unfinished recursion stands or falls with its caller's."""
    calling.awaits |= frame.awaits
    calling.summary.consulted.update(frame.summary.consulted)
    calling.summary.used.update(frame.summary.used)
    return frame.summary
