"""Fortran 2003, in free form."""

from collections.abc import Iterator, Sequence

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.schedule import Step

_LINES_IN_A_STATEMENT = 200  # the standard allows 255 continuations


class Fortran(Language):
    name = "fortran"

    def function(self, kind: str) -> list[str]:
        return {
            "wave": ["cos({real})", "sin({real})"],
            "root": ["{a} ** (1d0 / {n})"],
            "conjugate": ["conjg({a})"],
        }[kind]

    def at(self, place: object) -> str:
        return f"w({place})"

    def real(self, value: str) -> str:
        return f"dble({value})" if self.is_complex else value

    def number(self, value: float | complex) -> str:
        parts = (repr(float(x)) for x in (value.real, value.imag))
        real, imaginary = (x.replace("e", "d") if "e" in x else f"{x}d0" for x in parts)
        return f"({real}, {imaginary})" if self.is_complex else real

    def loop(self, step: Step, offset: int) -> Iterator[str]:
        values = self.formulas(step.kind, f"a({offset} + k)", f"b({offset} + k)")
        yield f"do k = 0, {len(step.operations) - 1}"
        yield from (
            f"  w({step.start + j} + {len(values)} * k) = {x}" for j, x in enumerate(values)
        )
        yield "end do"

    def sums(self, step: Step, first_term: int, first_end: int) -> Iterator[str]:
        yield from (f"j = {first_term}", f"do k = 0, {len(step.operations) - 1}", "  total = 0")
        yield from (
            f"  do while (j < ends({first_end} + k))",
            "    total = total + c(j) * w(a(j)) * w(b(j))",
        )
        yield from ("    j = j + 1", "  end do", f"  w({step.start} + k) = total", "end do")

    def source(self) -> Iterator[str]:
        schedule, names, title = self.schedule, self.argument_names(), self.title
        kind = "complex(kind(1d0))" if self.is_complex else "double precision"
        work, tables = list(self.statements()), self.tables()
        yield "".join(f"! {line}\n" for line in self.description())
        yield f"module {title}_module\n  implicit none\n  private\n  public :: {title}\n"
        for name, table in tables.items():
            yield f"  {kind if name == 'c' else 'integer'} :: {name}(0:{len(table) - 1})\n"
        for name, table in tables.items():
            yield from _data(name, table)
        yield "contains\n"
        yield from self.support()
        unit = "function" if self.outputs is None else "subroutine"
        listed = ", &\n      ".join([*names, *["results"] * (self.outputs is not None)])
        yield f"  pure {unit} {title}({listed}){' result(results)' * (self.outputs is None)}\n"
        lines = [
            f"{kind if s.partner else 'double precision'}, intent(in) :: {name}"
            for s, name in zip(schedule.inputs, names, strict=True)
        ]
        lines.append(
            f"{kind} :: results"
            if self.outputs is None
            else f"{kind}, intent(out) :: results({len(self.outputs)})"
        )
        if tables:
            lines += [
                f"{kind}, allocatable :: w(:)",
                f"{kind} :: total",
                "integer :: j, k",
                f"allocate(w(0:{schedule.size - 1}))",
            ]
        else:
            lines.append(f"{kind} :: w(0:{schedule.size - 1})")
        lines += [*(f"w({place}) = {x}" for place, x in enumerate([1, 0, *names])), *work]
        for j, place in enumerate(schedule.outputs, start=1):
            lines.append(f"results{f'({j})' * (self.outputs is not None)} = w({place})")
        yield "".join(f"    {line}\n" for line in lines)
        yield f"  end {unit} {title}\nend module {title}_module\n"


def _data(name: str, table: Sequence[object]) -> Iterator[str]:
    rows, start = in_rows(table), 0
    for first in range(0, len(rows), _LINES_IN_A_STATEMENT):
        block = rows[first : first + _LINES_IN_A_STATEMENT]
        end = start + sum(map(len, block))
        values = ", &\n    ".join(", ".join(row) for row in block)
        yield f"  data {name}({start}:{end - 1}) / &\n    {values} /\n"
        start = end
