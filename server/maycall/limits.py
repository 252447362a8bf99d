"""Every bound that can change an answer. `docs/limits.md` states them for users.

Code reads each as `limits.NAME` at the time of use, and none is `Final`, so that tests can set them
in a compiled install too. A bound that only trades time for memory stays beside its code.
"""

# Past these, code is not read. Its words are scanned, and the lists that they touch are marked.
NESTING = 256  # brackets, statements, declarators or macro calls inside each other
INCLUDE_DEPTH = 200
SELF_INCLUSION = 3  # readings of one file that are open at once
INCLUDES = 100_000  # files read for one translation unit, repeats counted
EXPANSION = 2_000_000  # tokens made by one use of a macro
FILE_EXPANSION = 40_000_000  # tokens made by all the uses in one file

# Past these, a part of the build is not followed. That is reported, and leaves macros undecided.
BUILD_FILE_BYTES = 2**30  # a compile database, a response file or a .clangd
RESPONSE_FILES = 64  # for one command, however they nest
COMMANDS_OF_FILE = 16  # different ways in which one file is compiled


class LimitError(Exception):
    """The message names the limit."""


# Past these, a command or request says that its answer is cut.
INVOCATIONS = 10_000  # nodes of the invocation graph
PATH_STEPS = 200_000  # partial chains that `path` tries in search of a first whole one
PATH_EXTRA_STEPS = 5_000  # and in search of others as short
PATH_CHECKS = 2_000  # calls that it checks in their context, each of which may be a long search
HOVER_FILES = 300  # files that name a function, for a hover to count its direct calls
WORKSPACE_SYMBOLS = 200  # functions listed for each folder
INDEX_WAIT = 30.0  # seconds that a request waits for the index

# Past these, calling context is forgotten, which only lengthens a list.
PATH_CONTEXT = 6  # calls at the end of a chain that the analysis is told
HIERARCHY_CONTEXT = 4  # calls that a node of the call hierarchy remembers
HIERARCHY_CHAINS = 8  # chains of them
