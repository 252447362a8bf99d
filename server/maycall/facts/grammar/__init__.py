"""A recursive-descent parser that lowers as it reads, with no tree between.

Each class adds one part of the grammar to the one before: cursor, noise, declarators, records,
operands, expressions, initializers, control, statements, variables, wrappers, functions and
declarations. Methods carry the names of the rules that they read.
"""
