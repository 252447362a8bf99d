"""Strongly connected components, for graphs too large to copy into networkx on an edit."""

from collections.abc import Iterable, Iterator, Mapping


def strong_components(successors: Mapping[str, Iterable[str]]) -> Iterator[list[str]]:
    """Each component comes after all that it reaches. This is the path-based algorithm."""
    order: dict[str, int] = {}
    done: set[str] = set()
    path: list[str] = []
    boundaries: list[int] = []
    for start in successors:
        walk: list[tuple[str, Iterator[str]]] = []
        following: str | None = None if start in order else start
        while following is not None or walk:
            if following is not None:
                order[following] = len(path)
                boundaries.append(len(path))
                path.append(following)
                walk.append((following, iter(successors.get(following, ()))))
            node, rest = walk[-1]
            following = None
            for other in rest:
                if other not in order:
                    following = other
                    break
                while other not in done and order[other] < boundaries[-1]:
                    boundaries.pop()
            if following is None:
                walk.pop()
                if boundaries[-1] == order[node]:
                    component = path[boundaries.pop() :]
                    del path[order[node] :]
                    done.update(component)
                    yield component
