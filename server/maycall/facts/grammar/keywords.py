"""The keywords of C and of its dialects, by the part that they play in a declaration."""

from typing import Final

from maycall.syntax.segments import STATEMENT_WORDS

QUALIFIER: Final = 1  # no effect on pointers
STORAGE: Final = 2
ARITHMETIC: Final = 3
TAG: Final = 4
TYPEOF: Final = 5
ATTRIBUTE: Final = 6  # takes parentheses
ATOMIC: Final = 7
INFERRED: Final = 8
STATEMENT: Final = 9
OPERATOR: Final = 10
LAST_SPECIFIER: Final = 8

ASSEMBLY_WORDS: Final = frozenset(("asm", "__asm", "__asm__", "_asm"))
ASSERTION_WORDS: Final = frozenset(("_Static_assert", "static_assert"))
# Keywords of some compilers for small machines, which other programs use as names.
VENDOR_WORDS: Final = frozenset(
    """code data idata xdata pdata bdata far near huge tiny small compact large rom ram flash eeprom
    reentrant interrupt using pascal cdecl fortran persistent packed""".split()
)

KEYWORDS: Final[dict[str, int]] = {
    **dict.fromkeys(
        """const __const __const__ volatile __volatile __volatile__ restrict __restrict __restrict__
        inline __inline __inline__ __forceinline _Noreturn register auto _Thread_local __thread
        constexpr _Complex __complex__ _Nullable _Nonnull _Null_unspecified __cdecl _cdecl __stdcall
        _stdcall __fastcall __thiscall __vectorcall __far _far __near _near __huge _huge __pascal
        __unaligned __ptr32 __ptr64 __w64 __seg_gs __seg_fs""".split(),
        QUALIFIER,
    ),
    **dict.fromkeys(("typedef", "extern", "static"), STORAGE),
    **dict.fromkeys(
        """void char short int long float double signed __signed __signed__ unsigned _Bool __int8
        __int16 __int32 __int64 __int128 _Float16 _Float32 _Float64 _Float128 _Float32x _Float64x
        __float128 _Decimal32 _Decimal64 _Decimal128 _BitInt""".split(),
        ARITHMETIC,
    ),
    **dict.fromkeys(("struct", "union", "enum"), TAG),
    **dict.fromkeys(
        "typeof __typeof __typeof__ typeof_unqual __typeof_unqual __typeof_unqual__".split(), TYPEOF
    ),
    **dict.fromkeys(
        "__attribute__ __attribute __declspec _Alignas alignas _Pragma __pragma".split(), ATTRIBUTE
    ),
    "_Atomic": ATOMIC,
    "__auto_type": INFERRED,
    **dict.fromkeys(STATEMENT_WORDS, STATEMENT),
    **dict.fromkeys(("__try", "__except", "__finally", "__leave", "__label__"), STATEMENT),
    **dict.fromkeys(ASSEMBLY_WORDS | ASSERTION_WORDS, STATEMENT),
    **dict.fromkeys(
        """sizeof _Alignof alignof __alignof __alignof__ __extension__ _Generic __real__ __imag__
        __builtin_offsetof __builtin_choose_expr __builtin_types_compatible_p
        __builtin_constant_p""".split(),
        OPERATOR,
    ),
}


def looks_like_attribute(word: str) -> bool:
    """The spellings that unknown macros and vendors' keywords usually have."""
    return word.startswith(("__", "_In_")) or (word.isupper() and len(word) > 1)
