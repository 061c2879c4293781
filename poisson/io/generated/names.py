"""The names that a generated function cannot have, since it would not compile."""

import keyword
import re
import symtable
from collections.abc import Iterable

from poisson._errors import PoissonError

# In every language and either case: C's keywords, and the plainest names of the generated code.
_TAKEN = (
    "auto break case char const continue default do double else enum extern float for goto if "
    "inline int long register restrict return short signed sizeof static struct switch typedef "
    "union unsigned void volatile while main a b c i j k w ends total result results numpy "
    "complex list map len range sin cos tan atan atan2 exp log sqrt pow conj conjg creal dble kind "
    "abs abort malloc free gamma y0 y1 yn j0 j1 jn nan round floor remainder"
)

# What each header declares: by the standards up to C23, and by the GNU library unless told not to.
# Each line is a list of patterns. Those of math.h take in what compilers call or define themselves.
_DECLARED_IN_C = {
    "math": r"""
        (a?(cos|sin|tan)h?|atan2|sincos|cbrt|sqrt|hypot|pow|exp(2|10|m1)?|log(2|10|1p|b)?)[fl]?
        (erfc?|[lt]?gamma|[jy][01n]|ceil|floor|trunc|l{0,2}(rint|round)|roundeven|nearbyint)[fl]?
        (fabs|fdim|fma|fmax|fmin|fmod|modf|frexp|ldexp|[il]logb|scalb(l?n)?|significand)[fl]?
        (remainder|remquo|drem|copysign|nan|next(after|toward|up|down)|canonicalize)[fl]?
        (finite|isinf|isnan|u?fromfpx?|fm(ax|in)imum(_mag)?(_num)?)[fl]?
        f(add|sub|mul|div|fma|sqrt)l? d(add|sub|mul|div|fma|sqrt)l lgamma[fl]?_r
        is(finite|normal|subnormal|zero|signaling|canonical|eqsig|unordered|lessgreater)
        is(greater|less)(equal)? fpclassify signbit signgam math_errhandling float_t double_t
        INFINITY NAN HUGE_VAL[FL]? MATH_ERR(NO|EXCEPT) FP_[A-Z0-9_]+
        M_(E|PI|PI_[24]|[12]_PI|2_SQRTPI|LN2|LN10|LOG2E|LOG10E|SQRT2|SQRT1_2)
        asm typeof(_unqual)? bool true false nullptr constexpr alignas alignof static_assert
        thread_local linux unix mem(cpy|move|set)
    """,
    "complex": r"c(a?(cos|sin|tan)h?|abs|arg|exp|log|pow|proj|sqrt|real|imag|onj)[fl]? CMPLX[FL]?",
    "stdlib": r"""
        l{0,2}(abs|div) (c|m|re|v|aligned_)alloc alloca reallocarray posix_memalign ato(f|i|ll?)
        (at_)?quick_exit (at|on_)?exit system qsort bsearch (get|put|set|unset|clear)env
        getloadavg getsubopt realpath rpmatch mk(s|d)?temps? str(to|from)(d|f|ld|u?(l|ll|q))
        mb(len|stowcs|towc) wc(stombs|tomb) s?rand(om)?(_r)? (init|set)state(_r)? a64l l64a
        ([dejlmns]rand|seed|lcong)48(_r)? q?[efg]cvt(_r)? arc4random(_buf|_uniform)? p?select
        (u_?)(char|short|int|long) fd_(set|mask) FD_[A-Z]+ NFDBITS NULL RAND_MAX MB_CUR_MAX
        EXIT_(SUCCESS|FAILURE) (BIG|LITTLE|PDP)_ENDIAN BYTE_ORDER [bl]e\d\dtoh hto[bl]e\d\d
        W(CONTINUED|EXITED|EXITSTATUS|IF[A-Z]+|NOHANG|NOWAIT|STOPPED|STOPSIG|TERMSIG|UNTRACED)
        (l{0,2}div|s?size|wchar|u?_?int\d+|u?_?quad|l?off|[gpu]?id|f?s?blkcnt|fsfilcnt|fsid)_t
        (blksize|[cd]addr|clock(id)?|dev|ino|key|mode|nlink|register|sigset|suseconds|timer?)_t
        pthread\w*_t
    """,
}


def read_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"(?!x\d+_)[A-Za-z]\w{0,49}", name, re.ASCII):
        raise PoissonError(
            "the name of the function is up to 50 ASCII letters, digits and underscores, not "
            f"{name!r}"
        )
    _refuse_if(name.lower() in _TAKEN.split() or keyword.iskeyword(name), name)
    return name


def require_free_in_c(name: str, headers: Iterable[str], support: str) -> None:
    """`support` is the code that comes with the series' functions: its routines and its calls."""
    patterns = [pattern for header in headers for pattern in _DECLARED_IN_C[header].split()]
    called = re.findall(r"(\w+)\s*\(", re.sub(r"/\*.*?\*/|//[^\n]*", "", support, flags=re.DOTALL))
    _refuse_if(name in called or any(re.fullmatch(x, name) for x in patterns), name)


def require_free_in_python(name: str, support: str) -> None:
    """The function would hide whatever that code defines, or reads from outside its routines."""
    tables, names = [symtable.symtable(support, "<support>", "exec")], set[str]()
    for table in tables:
        tables += table.get_children()
        names |= {x.get_name() for x in table.get_symbols() if x.is_global()}
    _refuse_if(name in names, name)


def count_in_fortran(name: str, source: str) -> int:
    """Count the uses of a name, in either case, outside the comments."""
    code = re.sub(r"&\n *&", "", re.sub(r"!.*", "", source))
    return len(re.findall(rf"\b{name}\b", code, re.IGNORECASE))


def _refuse_if(is_taken: bool, name: str) -> None:
    if is_taken:
        raise PoissonError(
            f"the name {name} is taken in the generated code or its language; choose another"
        )
