"""Writes a C program from a seed.

Each program uses a random part of the features, which finds more than using all of them at once
does. Nearly every mention of a function is of a new one, so that an analysis which drops one flow
cannot be saved by another that carries the same address.
"""

import random
import re
from pathlib import Path
from typing import NamedTuple

from generated.grammar import (
    ASSIGNMENTS,
    CALLS,
    CONTROL,
    EXPRESSIONS,
    FEATURES,
    HEADERS,
    HELPERS,
    VARIABLES,
)

HOLE = re.compile(r"<([@=]?)([a-z_]+)([!?]?)>")
RUNTIME = {name: (Path(__file__).parent / name).read_text() for name in ("runtime.c", "runtime.h")}
WORKER_PARAMETERS = ("leaf", "leaf", "leaf_pointer", "ops_pointer", "ops", "device_pointer")


class Variable(NamedTuple):
    name: str
    sort: str
    lasting: bool  # a pointer holds only lasting addresses; any other variable is a global


class Shape(NamedTuple):
    """A kind of function whose address is taken."""

    head: str
    received: str  # the sort of the variable `given`
    opening: str = "note(site, __func__);"
    ending: str = ""
    arguments: str = ""  # of a direct call


SHAPES = {
    "leaf": Shape("void {}(int site)", ""),
    "filter": Shape(
        "leaf_fn {}(int site, leaf_fn given)", "leaf", ending="return <leaf>;", arguments="<leaf>"
    ),
    "method": Shape(
        "void {}(int site, struct ops *given)", "ops_pointer", arguments="<ops_pointer>"
    ),
    "ops_task": Shape("void {}(int site, void *given)", "ops_context", arguments="<ops_pointer>"),
    "leaf_task": Shape(
        "void {}(int site, void *context)",
        "leaf_pointer",
        opening="note(site, __func__); leaf_fn *given = context;",
        arguments="<leaf_pointer>",
    ),
    "comparer": Shape(
        "int {}(const void *a, const void *b)",
        "leaf",
        opening="note(0, __func__); leaf_fn given = *(const leaf_fn *)(pick(2) ? a : b);",
        ending="return 0;",
    ),
    "handler": Shape("void {}(int number)", "", opening="note(0, __func__);"),
    "thread": Shape(
        "void *{}(void *given)", "ops_context", opening="note(0, __func__);", ending="return NULL;"
    ),
}


def generate(seed, without=frozenset()):
    """The program's files, by name."""
    return Generator(seed, without).files()


class Generator:
    def __init__(self, seed, without):
        self.random = random.Random(seed)
        share = self.random.choice([0.2, 0.35, 0.6])
        self.features = {f for f in sorted(FEATURES) if self.random.random() < share} - without
        self.count = 0
        self.globals = []
        self.declarations = []
        self.definitions = []  # each is a list of lines
        self.direct_calls = []  # `run` makes these, so that no function is an entry point
        self.workers = []  # the rule for a call to each
        self.bodies_left = 4  # for functions whose address is taken; the rest only log
        self.scope = []
        self.locals = None  # the declarations of the function being written, if it may have any

    def files(self):
        for _ in range(self.random.randint(1, 4)):
            self.write_worker()
        if "setjmp" in self.features:
            self.write_guarded()
        self.write_run()
        self.write_helpers()
        sources = [[] for _ in range(3 if "files" in self.features else 1)]
        for definition in self.definitions:
            self.random.choice(sources).extend(definition)
        headers = [f"#include <{HEADERS[f]}>" for f in sorted(self.features & HEADERS.keys())]
        texts = {"program.h": ['#include "runtime.h"', *headers, *self.declarations]}
        for number, lines in enumerate(sources, 1):
            opening = [f"#define FILE_NUMBER {number}", '#include "program.h"']
            texts[f"part{number}.c"] = opening + lines
        return RUNTIME | {name: "\n".join(lines) + "\n" for name, lines in texts.items()}

    def write_worker(self):
        name = self.fresh("worker")
        sorts = self.random.sample(WORKER_PARAMETERS, self.random.randint(0, 3))
        parameters = [Variable(self.fresh("given"), sort, False) for sort in sorts]
        listed = ", ".join(VARIABLES[p.sort].declaration.format(p.name) for p in parameters)
        holes = ", ".join("<ops_place>" if sort == "ops" else f"<{sort}>" for sort in sorts)
        returns = "returns" in self.features and self.random.random() < 0.5
        call = f"{name}({holes});"
        if returns:
            call = f"{{ leaf_fn made = {call} <leaf_place> = made; }}"
        if "recursion" in self.features:
            self.workers.append(f"if (again()) {call}")
        head = f"{'leaf_fn' if returns else 'void'} {name}({listed or 'void'})"
        ending = "return <leaf>;" if returns else "return;"
        self.write(head, parameters, "note(0, __func__);", self.random.randint(2, 6), ending)
        self.workers.append(call)
        self.direct_calls.append(call)

    def write_guarded(self):
        """A function with no locals, as `longjmp` leaves those that changed indeterminate."""
        outer = self.scope, self.locals
        self.scope, self.locals = [], None
        name = self.fresh("guarded")
        body = self.control(
            "if (setjmp(escape) == 0) { ... if (pick(2)) give_up(&escape); ... } ...", 1, ""
        )
        self.scope, self.locals = outer
        self.define(f"void {name}(void)", ["jmp_buf escape;", *body])
        self.direct_calls.append(f"{name}();")

    def write_run(self):
        self.scope, self.locals = [], []
        body = self.statements(self.random.randint(4, 10), 2, "")
        ending = [self.expand("<leaf_place>(AT);") for _ in range(6)]
        while self.direct_calls:
            body.append(self.expand(self.direct_calls.pop()))
        self.define("void run(void)", self.locals + body + ending)

    def write_helpers(self):
        text = "\n".join(line for definition in self.definitions for line in definition)
        for helper in reversed(HELPERS):
            head = helper[: helper.index(" {")]
            if re.search(r"\b" + re.search(r"(\w+)\(", head)[1] + r"\(", text):
                text += helper
                self.declarations.append(head + ";")
                self.definitions.append([helper])

    def write(self, head, parameters, opening, length, ending):
        outer = self.scope, self.locals
        self.scope, self.locals = list(parameters), []
        body = [*self.statements(length, 1, ending), self.expand(ending)]
        self.define(head, [opening, *self.locals, *body])
        self.scope, self.locals = outer

    def define(self, head, body):
        self.declarations.append(head + ";")
        lines = ["    " + line for line in body if line]
        if len(lines) == 1:
            self.definitions.append([f"{head} {{ {lines[0].strip()} }}"])
        else:
            self.definitions.append([head + " {", *lines, "}"])

    def statements(self, count, depth, leaving):
        lines = []
        for _ in range(count):
            roll = self.random.random()
            if roll < 0.2 and depth and (rule := self.choose(CONTROL)):
                lines += self.control(rule, depth, leaving)
            elif roll < 0.23 and leaving:
                lines.append(self.expand(f"if (pick(3) == 0) {leaving}"))
            elif roll < 0.35 and self.workers:
                lines.append(self.expand(self.random.choice(self.workers)))
            else:
                lines.append(self.expand(self.choose(CALLS if roll < 0.6 else ASSIGNMENTS)))
        return lines

    def control(self, rule, depth, leaving):
        first, *rest = rule.replace("#", self.fresh("")).split("...")
        lines = [first.strip()]
        for text in rest:
            inner = self.statements(self.random.randint(1, 2), depth - 1, leaving)
            lines += ["    " + line for line in inner] + [text.strip()]
        return [line + ";" if line.endswith(":") else line for line in lines]

    def choose(self, rules):
        allowed = [rule.text for rule in rules if rule.feature in self.features or not rule.feature]
        return self.random.choice(allowed) if allowed else None

    def expand(self, text, lasting=False, depth=3):
        def fill(hole):
            role, sort, mode = hole.groups()
            must_last = {"!": True, "?": False, "": lasting}[mode]
            if role == "@":
                return self.variable(sort, must_last).name
            if role == "=":
                target = self.variable(sort, False)
                source = "<ops_pointer>" if sort == "ops_context" else f"<{sort}>"
                return f"{target.name} = {self.expand(source, target.lasting)}"
            if sort.startswith("new_"):
                return self.function(sort.removeprefix("new_"))
            if sort.startswith("global_"):
                return self.global_variable(sort.removeprefix("global_")).name
            rule = self.choose(EXPRESSIONS[sort]) if depth else EXPRESSIONS[sort][0].text
            return self.expand(rule, must_last, max(depth - 1, 0))

        return HOLE.sub(fill, text)

    def variable(self, sort, must_last):
        known = [v for v in self.scope if v.sort == sort and (v.lasting or not must_last)]
        if known and self.random.random() < 0.7:
            return self.random.choice(known)
        is_pointer = VARIABLES[sort].is_pointer
        if self.locals is None or (must_last and not is_pointer) or self.random.random() < 0.55:
            return self.global_variable(sort)
        lasting = is_pointer and (must_last or self.random.random() < 0.3)
        variable = Variable(self.fresh("local_" + sort), sort, lasting)
        self.locals.append(self.initialized(variable))
        self.scope.append(variable)
        return variable

    def global_variable(self, sort):
        known = [variable for variable in self.globals if variable.sort == sort]
        if known and (len(known) >= 3 or self.random.random() < 0.7):
            return self.random.choice(known)
        variable = Variable(self.fresh(sort), sort, True)
        self.globals.append(variable)
        self.declarations.append(f"extern {VARIABLES[sort].declaration.format(variable.name)};")
        self.definitions.append([self.initialized(variable)])
        return variable

    def initialized(self, variable):
        sort = VARIABLES[variable.sort]
        return f"{sort.declaration.format(variable.name)} = {self.expand(sort.initializer)};"

    def function(self, kind):
        shape, name = SHAPES[kind], self.fresh("on_" + kind)
        is_called = {"method": "methods", "filter": "filters", "ops_task": "closures"}.get(kind)
        chance = 0.04 if kind == "leaf" else 0.7 if is_called in (None, *self.features) else 0
        length = 0
        if self.bodies_left and self.random.random() < chance:
            self.bodies_left -= 1
            length = self.random.randint(1, 3)
        if not length:
            ending = shape.ending.replace("<leaf>", "given")
            self.define(shape.head.format(name), [f"{shape.opening} {ending}".strip()])
            return name
        parameters = [Variable("given", shape.received, False)] if shape.received else []
        self.write(shape.head.format(name), parameters, shape.opening, length, shape.ending)
        if shape.arguments:
            self.direct_calls.append(f"{name}(0, {shape.arguments});")
        return name

    def fresh(self, prefix):
        self.count += 1
        return f"{prefix}{self.count}"
