"""Fortran 2003, in free form."""

from collections.abc import Iterable, Iterator, Sequence
from string import Template

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.names import count_in_fortran
from poisson.io.generated.schedule import Step

_LINES_IN_A_STATEMENT = 200  # the standard allows 255 continuations
_LONGEST_LINE = 120  # and 132 characters
_USES_OF_THE_NAME = 3  # after `public`, and at the routine's start and end

_ROUTINES = Template("""\
  ! Where powers may leave the range of doubles, the work is done on pairs w 2^n.
  pure double precision function clamp_(n, most)
    double precision, intent(in) :: n, most
    clamp_ = n
    if (abs(n) > most) clamp_ = sign(most, n)
  end function clamp_
  pure $kind function scale_(w, n)
    $kind, intent(in) :: w
    double precision, intent(in) :: n
    integer :: shift
    shift = 0
    if (abs(n) > 0) shift = int(clamp_(n, 5d3))
    scale_ = $scaling
  end function scale_
  pure logical function fits_(w, limit)
    $kind, intent(in) :: w
    double precision, intent(in) :: limit
    double precision :: length
    length = $length
    fits_ = length <= limit .and. (length >= 1 / limit .or. length <= 0)
  end function fits_
  pure subroutine put_(stored, n, w, power)
    $kind, intent(out) :: stored
    double precision, intent(out) :: n
    $kind, intent(in) :: w
    double precision, intent(in) :: power
    double precision :: limited, whole, length, shift
    limited = clamp_(power, 1d15)
    whole = anint(limited)
    length = $length
    shift = 0
    if (length <= huge(length)) shift = exponent(length)
    stored = scale_(w, -shift)
    if (.not. abs(limited - whole) <= 0) stored = stored * 2d0 ** (limited - whole)
    n = whole + shift
  end subroutine put_
  pure subroutine add_(w, n, term, wave, power)
    $kind, intent(inout) :: w
    double precision, intent(inout) :: n
    $kind, intent(in) :: term, wave
    double precision, intent(in) :: power
    $kind :: first, second
    double precision :: of_first, of_second
    call put_(first, of_first, term, power)
    call put_(second, of_second, first * wave, of_first)
    if (abs(second) <= 0) return
    if (abs(w) <= 0 .or. of_second > n) then
      w = scale_(w, n - of_second)
      n = of_second
    end if
    w = w + scale_(second, of_second - n)
  end subroutine add_
""")
_REAL = {"kind": "double precision", "length": "abs(w)", "scaling": "scale(w, shift)"}
_COMPLEX = {
    "kind": "complex(kind(1d0))",
    "length": "max(abs(dble(w)), abs(aimag(w)))",
    "scaling": "cmplx(scale(dble(w), shift), scale(aimag(w), shift), kind(1d0))",
}


class Fortran(Language):
    name, element = "fortran", "{array}({place})"
    real_part, conjugate, root = "dble({})", "conjg({a})", "{a} ** (1d0 / {n})"
    sign_to_power, log2_of_size = "sign(1d0, {base}) ** {exponent}", "log(abs({})) / log(2d0)"
    routine_name = "{}_"
    put_statement = "call {put}(w({place}), n({place}), {value}, {exponent})"

    def literal(self, value: float) -> str:
        text = repr(float(value))
        return text.replace("e", "d") if "e" in text else f"{text}d0"

    def number(self, value: float | complex) -> str:
        real = self.literal(value.real)
        return f"({real}, {self.literal(value.imag)})" if self.is_complex else real

    def loop(self, step: Step, offset: int, is_scaled: bool) -> Iterator[str]:
        stores = self.loop_body(step, offset, is_scaled)
        yield from (f"do k = 0, {len(step.operations) - 1}", *(f"  {x}" for x in stores), "end do")

    def sums(self, step: Step, first_term: int, first_end: int, is_scaled: bool) -> Iterator[str]:
        place = f"{step.start} + k"
        add, store = "total = total + c(j) * w(a(j)) * w(b(j))", f"w({place}) = total"
        if is_scaled:
            exponent = "n(a(j))" if self.has_plain_way else "n(a(j)) + p(j)"
            add = f"call add_(total, top, c(j) / 4 * w(a(j)), w(b(j)), {exponent} + 2)"
            store = self.put(place, "total", "top")
        yield from (f"j = {first_term}", f"do k = 0, {len(step.operations) - 1}", "  total = 0")
        yield from ["  top = 0"] * is_scaled
        yield from (f"  do while (j < ends({first_end} + k))", f"    {add}", "    j = j + 1")
        yield from ("  end do", f"  {store}", "end do")

    @property
    def _kind(self) -> str:
        return (_COMPLEX if self.is_complex else _REAL)["kind"]

    def _declarations(self) -> list[str]:
        return [
            f"{self._kind if s.partner else 'double precision'}, intent(in) :: {name}"
            for s, name in zip(self.schedule.inputs, self.argument_names(), strict=True)
        ]

    def source(self) -> Iterator[str]:
        title = self.title
        yield "".join(f"! {line}\n" for line in self.description())
        module = "".join(self._module(f"{title}_module", title))
        if count_in_fortran(title, module) == _USES_OF_THE_NAME:
            yield module
            return
        # The name would hide one that the work needs, such as `huge`. So it is given outside.
        yield from self._module(f"{title}_work", "series_")
        use = _lines([f"use {title}_work, only: {title} => series_"], 2)
        yield f"module {title}_module\n{use}end module {title}_module\n"

    def _module(self, module: str, title: str) -> Iterator[str]:
        schedule, names, kind = self.schedule, self.argument_names(), self._kind
        kinds, tables = {"integer": "integer", "real": _REAL["kind"], "number": kind}, self.tables()
        yield f"module {module}\n  implicit none\n  private\n  public :: {title}\n"
        for name, (of, table) in tables.items():
            yield f"  {kinds[of]} :: {name}(0:{len(table) - 1})\n"
        for name, (_, table) in tables.items():
            yield from _data(name, table)
        yield "contains\n"
        yield from self.support()
        if self.has_scaled_way:
            yield from self._scaled_way()
        is_single = self.outputs is None
        unit = "function" if is_single else "subroutine"
        listed = ", ".join(names if is_single else [*names, "results"])
        yield _lines([f"pure {unit} {title}({listed}){' result(results)' * is_single}"], 2)
        lines = self._declarations()
        if is_single:
            lines += [f"{kind} :: results", *[f"{kind} :: found(1)"] * self.has_scaled_way]
        else:
            lines.append(f"{kind}, intent(out) :: results({len(schedule.outputs)})")
        again = [f"call scaled_({', '.join([*names, 'found' if is_single else 'results'])})"]
        again += ["results = found(1)"] * is_single
        if self.has_plain_way:
            lines += self._plain_way()
            again = ["if (is_safe) return", *again]
        yield _lines(lines + again * self.has_scaled_way)
        yield f"  end {unit} {title}\nend module {module}\n"

    def _plain_way(self) -> Iterator[str]:
        kind, last = self._kind, self.schedule.size - 1
        yield from ["logical :: is_safe"] * self.has_scaled_way
        if self.is_written_out:
            yield f"{kind} :: w(0:{last})"
        else:
            yield from (f"{kind}, allocatable :: w(:)", f"{kind} :: total", "integer :: j, k")
            yield f"allocate(w(0:{last}))"
        yield from (f"w({place}) = {x}" for place, x in enumerate([1, 0, *self.argument_names()]))
        yield from self.statements()
        for j, place in enumerate(self.schedule.outputs, start=1):
            yield f"results{f'({j})' * (self.outputs is not None)} = w({place})"
        if not (self.ranges and self.ranges.limits):
            return
        check, limits = "if (.not. fits_(w({}), {})) is_safe = .false.", self.ranges.limits
        yield "is_safe = .true."
        if self.is_written_out:
            yield from (check.format(place, self.literal(x)) for place, x in limits.items())
        else:
            yield f"do k = 0, {len(limits) - 1}"
            yield from (f"  {check.format('bases(k)', 'limits(k)')}", "end do")
        yield from (f"if (abs(w({x})) <= 0) is_safe = .false." for x in self.ranges.nonzero)

    def _scaled_way(self) -> Iterator[str]:
        kind, schedule, names = self._kind, self.schedule, self.argument_names()
        yield _ROUTINES.substitute(_COMPLEX if self.is_complex else _REAL)
        yield _lines([f"pure subroutine scaled_({', '.join([*names, 'results'])})"], 2)
        lines = [
            *self._declarations(),
            f"{kind}, intent(out) :: results({len(schedule.outputs)})",
            f"{kind}, allocatable :: w(:)",
            "double precision, allocatable :: n(:)",
            f"{kind} :: total",
            "double precision :: top",
            "integer :: j, k",
            f"allocate(w(0:{schedule.size - 1}), n(0:{schedule.size - 1}))",
            *("w(0) = 1", "w(1) = 0", "n = 0"),
            *(self.put(j, f"{x} * {self.number(1.0)}", "0d0") for j, x in enumerate(names, 2)),
            *self.statements(is_scaled=True),
            *(f"results({j}) = {self.unscaled(x)}" for j, x in enumerate(schedule.outputs, 1)),
        ]
        yield _lines(lines) + "  end subroutine scaled_\n"


def _lines(statements: Iterable[str], indent: int = 4) -> str:
    """A long line is broken anywhere, which an ampersand on each side of the break allows."""
    lines = []
    for line in (part for statement in statements for part in statement.splitlines()):
        pieces = [line[j : j + _LONGEST_LINE] for j in range(0, len(line), _LONGEST_LINE)]
        if len(pieces) > 1 and pieces[-1].strip() == "&":
            pieces[-2:] = [pieces[-2] + pieces[-1]]
        lines.append(" " * indent + "&\n      &".join(pieces) + "\n")
    return "".join(lines)


def _data(name: str, table: Sequence[object]) -> Iterator[str]:
    rows, start = in_rows(table), 0
    for first in range(0, len(rows), _LINES_IN_A_STATEMENT):
        block = rows[first : first + _LINES_IN_A_STATEMENT]
        end = start + sum(map(len, block))
        values = ", &\n    ".join(", ".join(row) for row in block)
        yield f"  data {name}({start}:{end - 1}) / &\n    {values} /\n"
        start = end
