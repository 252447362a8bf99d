"""Follow C function pointers with no build.

The public Python surface is `__version__`. Programs use the command line's JSON or the language
server; every module below this one is internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
