"""Every bound that can change an answer. `docs/limits.md` states them for users.

Code reads each as `limits.NAME` at the time of use, and none is `Final`, so that tests can set them
in a compiled install too. A bound that only trades time for memory stays beside its code.
"""

from typing import NamedTuple

# Past these, code is not read. Its words are scanned, and the lists that they touch are marked.
SOURCE_BYTES = 64 * 2**20  # not even scanned; Linux's largest header has a quarter of that
NESTING = 256  # brackets, statements, declarators or macro calls inside each other
INCLUDE_DEPTH = 200
SELF_INCLUSION = 3  # readings of one file that are open at once
INCLUDES = 100_000  # files read for one translation unit, repeats counted
EXPANSION = 2_000_000  # tokens made by one use of a macro
FILE_EXPANSION = 40_000_000  # tokens made by all the uses in one file
MACRO_ARGUMENTS = 50_000  # tokens in a macro's arguments that span directives
CHOICE_TOKENS = 1_000  # made by one use, before inner macros with no arguments keep one definition
READINGS = 64  # of an item that conditionals split, or of one use of a macro

# How far the parser looks ahead to tell what it reads. A wrong guess is skipped syntax.
HEADER_TOKENS = 400  # from the start of a function to its body
DECLARATOR_TOKENS = 24
ATTRIBUTE_WORDS = 8  # unknown ones, around a declared name
OLD_STYLE_TOKENS = 60  # in the declaration of a K&R parameter
OLD_STYLE_REPEATS = 6  # declarations of one such parameter, under conditionals
CONDITION_TOKENS = 2_000  # before a macro with several definitions that starts a statement
OPEN_COMMENTS = 8  # half-typed ones that are ended with their line
STRAY_TOKENS = 2_000  # of a body, after a brace too many

# Past these, the default analysis follows less. Its list grows, and loses nothing.
SEARCH_ATTEMPTS = ((3, 8_000), (1, 30_000))  # for one call: how closely to look, and for how long
POINTEE_STEPS = (0, 200, 800, 2_000)  # to find where one pointer points, by closeness
FILES_OF_DATA = 150  # that handle a member or a parameter which is no function pointer
FILES_OF_A_GLOBAL = 400
STORES = 20_000  # functions that use one member
CALLERS = 2_000  # of a function whose parameter is followed
CALLERS_PASSING_DATA = 100  # the same, for a pointer to a struct
FILES_CALLING_IN_A_CROWD = 40  # that may call a function whose parameter is followed
HOLDERS = 200  # variables that an address is followed through
ORDERED_FACTS = 600  # in a function whose order of statements counts
STRUCT_MEMBERS = 20_000  # in one struct and those that it embeds, for each to have its own path
CONDITION_PATHS = 16  # ways through the `&&` and `||` of a condition that are told apart
OBJECT_NAME = 800  # characters in the path to an object
SMALL_CLASS = 400  # names in a class that is searched name by name
WRAPPER_DEPTH = 6  # allocators inside each other, whose calls each make an object
WRAPPER_FACTS = 60  # in such an allocator
ARGUMENT_CELLS = 16  # the arguments from this one on are one value
CROWD = 50_000  # names in a class that matches calls with functions one by one
PER_MODULE_DEFINITIONS = 100  # of one symbol: with more, each file means its own
LINKAGE_CLASHES = 4  # rival files that one file may seem to need before that proves nothing
SMALLEST_BUILD = 10  # files in a compile database that leaves other files' functions off

# The same for the deep analyses, where a coarser one then answers.
ACCESSED_OBJECTS = 512  # that `p` may point to, in `p->member`
ADDRESSED_OBJECTS = 64  # in `&p->member`
COPIED_OBJECTS = 16  # as the source of a `memcpy`
RECEIVERS = 16  # of one call; the rest share a context
WRAPPER_CONTEXT = 4  # allocators inside each other that are told apart
PATH_LOADS = 5  # the k of k-limiting, counting the read of the variable itself
HEAP_CALLS = 6  # in the name of a heap object

# Past these, a list that would change is not complete.
CALLS_OF_A_SIGNATURE = 500  # pointers called with it, for each to list what its class lacks
LONG_LIST = 1_000  # functions in a list that takes guesses and other signatures
GUESSES = 50  # by name or by signature: a longer list tells a reader nothing
GUESSED_ROWS = 5_000  # for a table whose rows are missing
EXAMINED_GUESSES = 500  # functions that are checked for being handed to outside code
GUESSED_CLASS = 100  # names in a class whose functions are guessed for each of its members

# Past these, `why` says that it found no trail.
TRAIL_ATTEMPTS = ((3, 100_000), (1, 1_000_000))
TRAIL_CLASS = 100_000

# Past these, a part of the build is not followed. That is reported, and leaves macros undecided.
BUILD_FILE_BYTES = 2**30  # a compile database, a response file or a .clangd
RESPONSE_FILES = 64  # for one command, however they nest
COMMANDS_OF_FILE = 16  # different ways in which one file is compiled


class InclusionBudget(NamedTuple):
    facts: int = 500_000  # memory grows with the square of this, so a larger program is not begun
    steps: int = 25_000_000  # of the constraint graph, for the whole solution
    cloned_facts: int = 250_000  # in all copies of functions beyond the first of each


class FlowBudget(NamedTuple):
    objects: int = 64  # a pointer to more objects than this is left to the pre-analysis
    carrying: int = 200_000  # tracked cells, each times the calls that its writes return through
    flow_steps: int = 4_000_000
    context_steps: int = 6_000_000
    summary_steps: int = 200_000  # for one summary, apart from those of its callees
    summaries: int = 64  # of one function
    cycle: int = 12  # functions in a recursion that is solved to its fixed point
    depth: int = 40  # summaries under construction at once
    query_steps: int = 20_000  # to take one value back through the callers
    probe_facts: int = 10_000  # in a larger program, `points_to` follows one function only


INCLUSION = InclusionBudget()  # of `andersen`, `callsite` and `object`
FLOW = FlowBudget()  # of `flow` and `context`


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
