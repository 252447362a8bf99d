"""Which assignments to a local may reach a place in its function."""

from maycall.facts.model import Assign, Call, Item


def reaching_definitions(item: Item, definitions: list[int], use: int) -> tuple[list[int], bool]:
    """The positions of those that reach `use`, and whether the value on entry does too."""
    facts = item.facts
    if any(isinstance(fact, Call) and "setjmp" in fact.callee for fact in facts):
        return definitions, True
    spans, edges = item.spans()
    predecessors: dict[int, list[int]] = {}
    for source, target in edges:
        predecessors.setdefault(target, []).append(source)
    start = next(block for block, span in enumerate(spans) if use in span)
    reaching: set[int] = set()
    from_entry = False
    seen: set[int] = set()
    pending = [(start, range(spans[start].start, use))]
    for block, span in pending:
        for position in reversed([each for each in definitions if each in span]):
            reaching.add(position)
            fact = facts[position]
            if not (isinstance(fact, Assign) and fact.weak):
                break
        else:
            from_entry = from_entry or block == 0
            earlier = [each for each in predecessors.get(block, ()) if each not in seen]
            seen.update(earlier)
            pending += [(each, spans[each]) for each in earlier]
    if not reaching and not from_entry:  # nothing leads here, as far as can be seen
        return definitions, True
    return sorted(reaching), from_entry
