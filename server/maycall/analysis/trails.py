"""Put the moves that carry a function's address to a call into words."""

from maycall.analysis.answers import Step
from maycall.analysis.narrowing.states import Move, State
from maycall.analysis.program import Site
from maycall.facts.model import Assign, Role
from maycall.facts.names import RETURN, VARIADIC, is_function, record_of, spelling_of, symbol_of


def describe_trail(moves: list[tuple[State, Move]], site: Site, name: str) -> list[Step]:
    steps: list[Step] = []
    for state, move in moves:
        text = _describe(state, move)
        if move.item is None or move.fact is None or not text:
            continue
        at = move.fact.at
        if not steps:
            text = f"{name} is {text}"
            at = _mention_near(move, at)
        steps.append(Step(move.item.locate(at), text))
    how = f"via {site.call.via}" if site.call.via else f"through {site.call.text}"
    return [*steps, Step(site.location, f"called {how}" if steps else f"{name} is called {how}")]


def _mention_near(move: Move, at: int) -> int:
    if move.item is None or not is_function(move.source.name):
        return at
    symbol = symbol_of(move.source.name)
    places = [
        mention.at
        for mention in move.item.mentions
        if mention.role == Role.USE and mention.at >= at and symbol_of(mention.name) == symbol
    ]
    return min(places, default=at)


def _describe(state: State, move: Move) -> str:
    fact = move.fact
    if isinstance(fact, Assign):
        if fact.target == RETURN and move.item and move.item.function:
            return f"returned by {spelling_of(move.item.function.symbol)}"
        return "" if _is_temporary(fact.target) else f"stored in {_written(fact.target)}"
    if fact is None or state.item is None or state.item.function is None:
        return ""
    if move.source.name == RETURN:
        return ""
    receiver = spelling_of(state.item.function.symbol)
    role = "a variadic argument" if state.name == VARIADIC else spelling_of(state.name)
    through = f" via {fact.via}" if fact.via else f" through {fact.text}" if fact.text else ""
    return f"passed to {receiver} as {role}{through}"


def _is_temporary(name: str) -> bool:
    return " " not in name and name[1:].isdigit()


def _written(name: str) -> str:
    """An object name, roughly as C would spell it."""
    root, *steps = name.split(" ")
    text = (
        "" if root[1:2].isdigit() or "$" in root else spelling_of(root) + "[]" * root.endswith("]")
    )
    pointer = False
    for step in steps:
        if step == "*":
            text, pointer = "*" + text if pointer else text, True
        elif step.startswith("."):
            member = "(union member)" if "|" in step else spelling_of(step)
            owner = (
                text + ("->" if pointer else ".")
                if text
                else record_of(step).partition("~")[0] + "."
            )
            text, pointer = owner + member + "[]" * step.endswith("]"), False
    return ("*" + text if pointer else text) or "unnamed memory"
