"""A small project that changes at random, and a way to compare two indexes of it."""

import random

from maycall.workspace.workspace import Workspace

FILES = ("a.c", "b.c", "c.c", "d.c")
HANDLERS = [f"h{number}" for number in range(6)]
BREAKS = ("{", "}", "(", "/* ", '"', "int ", "x->", "#if 0\n", "#endif\n", "struct {")


def snapshot(workspace, analyses=("auto", "unify")):
    found = [workspace.problems()]
    for analysis in analyses:
        graph = workspace.call_graph(analysis)
        found.append([(site.location, graph.targets(site)) for site in graph.sites()])
    graph = workspace.call_graph("auto")
    edges = graph.digraph().edges(data="calls")
    found.append({(a, b): sorted(each.site.location for each in calls) for a, b, calls in edges})
    found.append(graph.procedures())
    return found


def fresh_snapshot(root, buffers, analyses=("auto", "unify")):
    """Of an index that has seen no edit: the buffers are given before it starts."""
    with Workspace(root, jobs=1, use_cache=False) as workspace:
        workspace.units.indexer.cuts_open_files = False
        for path, text in buffers.items():
            workspace.set_buffer(path, text)
        workspace.index()
        return snapshot(workspace, analyses)


class Project:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.members = ["first", "second"]
        self.chosen = "h0"
        self.inline = ["o->first(v);"]
        self.flag = False
        self.includes_extra = dict.fromkeys(FILES, False)
        self.bodies = {file: [self.body() for _ in range(2)] for file in FILES[:3]}

    def value(self):
        return self.random.choice(
            [*HANDLERS, "CHOSEN", "g0", "g1", "p", "(fn)v", "pick(p)", "*slot", self.member()]
        )

    def member(self):
        return self.random.choice(["o->", "one.", "two."]) + self.random.choice(self.members)

    def statement(self):
        choose = self.random.choice
        target = choose(["g0", "g1", "p", "*slot", self.member(), self.member()])
        return choose(
            [
                f"{target} = {self.value()};",
                f"{target} = {self.value()};",
                f"({target})({choose(['v', '(void *)h1', '&g1', '0'])});",
                f"v = (void *){self.value()};",
                f"slot = &{choose(['g0', 'g1', 'one.first'])};",
                f"o = &{choose(['one', 'two'])};",
                f"{choose('abc')}_0(&{choose(['one', 'two'])}, {self.value()}, v);",
                "run(o, v);",
                "/* a note */",
            ]
        )

    def body(self):
        return [self.statement() for _ in range(self.random.randrange(1, 5))]

    def change(self):
        generator = self.random
        file = generator.choice(list(self.bodies))
        functions = self.bodies[file]
        kind = generator.randrange(14)
        if kind < 6 and functions:
            body = generator.choice(functions)
            at = generator.randrange(len(body) + 1)
            body[at : at + generator.randrange(2)] = [self.statement()][: generator.randrange(3)]
        elif kind == 6:
            functions.insert(generator.randrange(len(functions) + 1), self.body())
        elif kind == 7 and functions:
            functions.pop(generator.randrange(len(functions)))
        elif kind == 8:
            self.members = generator.sample(["first", "second", "third"], generator.randrange(2, 4))
        elif kind == 9:
            self.chosen = generator.choice(HANDLERS)
        elif kind == 10:
            self.inline = self.body()
        elif kind == 11:
            self.includes_extra[file] ^= True
        elif kind == 12:
            self.flag ^= True
        elif self.bodies.pop(FILES[3], None) is None:
            self.bodies[FILES[3]] = [self.body()]

    def texts(self):
        texts = {file: self._source(file) for file in self.bodies}
        texts["extra.h"] = "#undef CHOSEN\n#define CHOSEN h5\n"
        texts["handlers.c"] = '#include "common.h"\nfn g0, g1 = h2, *slot;\n' + "".join(
            f"void {name}(void *v)\n{{\n    {'((fn)v)(0);' if name < 'h2' else ''}\n}}\n"
            for name in HANDLERS
        )
        texts["handlers.c"] += "struct ops one = { h3 }, two = { h4, h0 };\n"
        texts["common.h"] = "\n".join(
            [
                "#ifndef COMMON_H\n#define COMMON_H\ntypedef void (*fn)(void *);",
                "struct ops {" + "".join(f" fn {name};" for name in self.members) + " };",
                f"#define CHOSEN {self.chosen}\n#define FLAG {int(self.flag)}",
                "extern fn g0, g1, *slot; extern struct ops one, two;",
                *(f"void {name}(void *);" for name in HANDLERS),
                "static inline fn pick(fn p)\n{\n    return p;\n}",
                "static inline void run(struct ops *o, void *v)\n{\n    fn p = 0;",
                *self.inline,
                "}\n#endif\n",
            ]
        )
        return texts

    def _source(self, file):
        lines = ['#include "common.h"', '#include "extra.h"' * self.includes_extra[file]]
        for number, body in enumerate(self.bodies[file]):
            function = [f"void {file[0]}_{number}(struct ops *o, fn p, void *v)", "{"]
            function += [*(f"    {statement}" for statement in body), "}"]
            guard = (None, "#ifdef UNDECIDED", "#if FLAG")[number % 3]
            lines += [guard, *function, "#endif"] if guard else function
        return "\n".join(lines) + "\n"

    def broken(self, text):
        at = self.random.randrange(len(text))
        return text[:at] + self.random.choice(BREAKS) + text[at + self.random.randrange(5) :]
