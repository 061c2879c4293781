"""C99."""

from collections.abc import Iterator, Sequence
from string import Template

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.names import require_free_in_c
from poisson.io.generated.schedule import Step

_MOST_ON_THE_STACK = 4000

# Optimising the scaled way for speed would add a fifth to the time of compiling.
_SELDOM_CALLED = "#ifdef __GNUC__\n__attribute__((__cold__, __noinline__))\n#endif\n"
_NOT_OPTIMISED = (
    '#if defined(__GNUC__) && !defined(__clang__)\n__attribute__((__optimize__("O0")))\n#endif\n'
)

_ROUTINES = Template("""\
/* Where powers may leave the range of doubles, the work is done on pairs w 2^n. */
static double ${title}_clamp_(double n, double most)
{
    return n > most ? most : n < -most ? -most : n;
}

static $kind ${title}_scale_($kind w, double n)
{
    int shift = n == n ? (int)${title}_clamp_(n, 5000) : 0;
    $scaling
}

${seldom}static void ${title}_put_($kind *w, double *n, $kind value, double exponent)
{
    double limited = ${title}_clamp_(exponent, 1e15), whole = floor(limited), size = $size;
    int shift = 0;
    if (isfinite(size)) frexp(size, &shift);
    *w = ${title}_scale_(value, -shift);
    if (limited != whole) *w *= exp2(limited - whole);
    *n = whole + shift;
}

${seldom}static void ${title}_add_($kind *w, double *n, $kind term, $kind wave, double exponent)
{
    ${title}_put_(&term, &exponent, term, exponent);
    ${title}_put_(&term, &exponent, term * wave, exponent);
    if (term == 0) return;
    if (*w == 0 || exponent > *n) {
        *w = ${title}_scale_(*w, *n - exponent);
        *n = exponent;
    }
    *w += ${title}_scale_(term, exponent - *n);
}

""")
_REAL_SCALING = "return ldexp(w, shift);"
_COMPLEX_SCALING = """\
union { double _Complex number; double parts[2]; } pair = {w};
    for (int k = 0; k < 2; k++) pair.parts[k] = ldexp(pair.parts[k], shift);
    return pair.number;"""


class C(Language):
    name = "c"
    real_part, conjugate, root = "creal({})", "conj({a})", "{complex}pow({a}, 1.0 / {n})"
    sign_to_power, log2_of_size = "pow(copysign(1, {base}), {exponent})", "log2(fabs({}))"
    routine_name = "{title}_{}_"
    put_statement = "{put}(&w[{place}], &n[{place}], {value}, {exponent})"

    def number(self, value: float | complex) -> str:
        return f"{value.imag!r} * I" if isinstance(value, complex) else repr(value)

    def loop(self, step: Step, offset: int, is_scaled: bool) -> Iterator[str]:
        stores = self.loop_body(step, offset, is_scaled)
        yield f"for (long k = 0; k < {len(step.operations)}; k++) {{ {'; '.join(stores)}; }}"

    def sums(self, step: Step, first_term: int, first_end: int, is_scaled: bool) -> Iterator[str]:
        terms, place = f"for (; j < ends[{first_end} + k]; j++)", f"{step.start} + k"
        lines = [f"{self._kind} total = 0;"]
        if is_scaled:
            exponent = "n[a[j]]" if self.has_plain_way else "n[a[j]] + p[j]"
            term = f"c[j] / 4 * w[a[j]], w[b[j]], {exponent} + 2"
            lines += ["double top = 0;", f"{terms} {self.routine('add')}(&total, &top, {term});"]
            lines.append(f"{self.put(place, 'total', 'top')};")
        else:
            lines += [f"{terms} total += c[j] * w[a[j]] * w[b[j]];", f"w[{place}] = total;"]
        head = f"for (long k = 0, j = {first_term}; k < {len(step.operations)}; k++) {{\n"
        yield head + "".join(f"        {line}\n" for line in lines) + "    }"

    @property
    def _kind(self) -> str:
        return "double _Complex" if self.is_complex else "double"

    @property
    def headers(self) -> list[str]:
        is_on_heap = self.schedule.size > _MOST_ON_THE_STACK
        return ["complex"] * self.is_complex + ["math"] + ["stdlib"] * is_on_heap

    def _with_arrays(self, arrays: dict[str, str], lines: Sequence[str]) -> list[str]:
        """Put lines within the life of some work arrays, given with the type of each."""
        size = self.schedule.size
        if "stdlib" not in self.headers:
            return [*(f"{kind} {name}[{size}]" for name, kind in arrays.items()), *lines]
        before = [f"{kind} *{x} = malloc({size} * sizeof *{x})" for x, kind in arrays.items()]
        before += [f"if (!{name}) abort()" for name in arrays]
        return [*before, *lines, *(f"free({name})" for name in arrays)]

    def source(self) -> Iterator[str]:
        kind, schedule, names = self._kind, self.schedule, self.argument_names()
        require_free_in_c(self.title, self.headers, self.borrowed_code())
        kinds, tables = {"integer": "int", "real": "double", "number": kind}, self.tables()
        shared = {x: kinds[tables[x][0]] for x in tables if x not in ("bases", "limits")}
        yield "/*\n" + "".join(f" * {line}\n" for line in self.description()) + " */\n"
        yield "".join(f"#include <{header}.h>\n" for header in self.headers) + "\n"
        yield from self.support()
        types = [kind if s.partner else "double" for s in schedule.inputs]
        given = [f"{of} {name}" for of, name in zip(types, names, strict=True)]
        if self.has_scaled_way:
            yield from self._scaled_way([*given, *(f"const {k} *{x}" for x, k in shared.items())])
        if self.outputs is None:
            yield f"{kind} {self.title}({', '.join(given) or 'void'})\n{{\n    {kind} results[1];\n"
        else:
            results = f"{kind} results[{len(self.outputs)}]"
            yield f"void {self.title}({', '.join([*given, results])})\n{{\n"
        for name, (of, table) in tables.items():
            rows = ",\n        ".join(", ".join(row) for row in in_rows(table, 90))
            yield f"    static const {kinds[of]} {name}[] = {{\n        {rows}\n    }};\n"
        again = f"{self.routine('scaled')}({', '.join([*names, *shared, 'results'])})"
        lines = [again]
        if self.has_plain_way:
            lines = [f"w[{place}] = {x}" for place, x in enumerate([1, 0, *names])]
            lines += self.statements()
            lines += [f"results[{j}] = w[{place}]" for j, place in enumerate(schedule.outputs)]
            lines = self._with_arrays({"w": kind}, [*lines, *self._checks()])
            lines += [f"if (!is_safe) {again}"] * self.has_scaled_way
        yield _block([*lines, *["return results[0]"] * (self.outputs is None)])

    def _checks(self) -> Iterator[str]:
        def check(value: str, limit: str) -> str:
            return f"is_safe &= {self.routine('fits')}({value}, {limit})"

        if not (self.ranges and self.ranges.limits):
            return
        yield "int is_safe = 1"
        if self.is_written_out:
            yield from (check(self.at(x), self.literal(y)) for x, y in self.ranges.limits.items())
        else:
            count = len(self.ranges.limits)
            yield f"for (long k = 0; k < {count}; k++) {check('w[bases[k]]', 'limits[k]')}"
        yield from (f"is_safe &= w[{place}] != 0" for place in self.ranges.nonzero)

    def _scaled_way(self, parameters: Sequence[str]) -> Iterator[str]:
        kind, schedule = self._kind, self.schedule
        size = "fmax(fabs(creal({0})), fabs(cimag({0})))" if self.is_complex else "fabs({0})"
        scaling = _COMPLEX_SCALING if self.is_complex else _REAL_SCALING
        parts = {"size": size.format("value"), "scaling": scaling, "seldom": _SELDOM_CALLED}
        yield _ROUTINES.substitute(parts, title=self.title, kind=kind)
        if self.has_plain_way:
            yield f"static inline int {self.routine('fits')}({kind} w, double limit)\n{{\n"
            test = "return size <= limit && (size >= 1 / limit || size == 0)"
            yield _block([f"double size = {size.format('w')}", test]) + "\n"
        listed = ", ".join([*parameters, f"{kind} *results"])
        yield f"{_NOT_OPTIMISED}static void {self.routine('scaled')}({listed})\n{{\n"
        lines = ["w[0] = 1", "w[1] = n[0] = n[1] = 0"]
        lines += [self.put(place, x, "0") for place, x in enumerate(self.argument_names(), 2)]
        lines += self.statements(is_scaled=True)
        lines += [f"results[{j}] = {self.unscaled(x)}" for j, x in enumerate(schedule.outputs)]
        yield _block(self._with_arrays({"w": kind, "n": "double"}, lines)) + "\n"


def _block(lines: Sequence[str]) -> str:
    return "".join(f"    {line}{';' * (line[-1] != '}')}\n" for line in lines) + "}\n"
