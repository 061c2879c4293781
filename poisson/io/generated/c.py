"""C99."""

from collections.abc import Iterator

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.schedule import Step

_MOST_ON_THE_STACK = 4000


class C(Language):
    name = "c"

    def function(self, kind: str) -> list[str]:
        root = "cpow({a}, 1.0 / {n})" if self.is_complex else "pow({a}, 1.0 / {n})"
        return {"wave": ["cos({real})", "sin({real})"], "root": [root], "conjugate": ["conj({a})"]}[
            kind
        ]

    def at(self, place: object) -> str:
        return f"w[{place}]"

    def real(self, value: str) -> str:
        return f"creal({value})" if self.is_complex else value

    def number(self, value: float | complex) -> str:
        return f"{value.imag!r} * I" if isinstance(value, complex) else repr(value)

    def loop(self, step: Step, offset: int) -> Iterator[str]:
        values = self.formulas(step.kind, f"a[{offset} + k]", f"b[{offset} + k]")
        stores = " ".join(
            f"w[{step.start + j} + {len(values)} * k] = {x};" for j, x in enumerate(values)
        )
        yield f"for (long k = 0; k < {len(step.operations)}; k++) {{ {stores} }}"

    def sums(self, step: Step, first_term: int, first_end: int) -> Iterator[str]:
        yield (
            f"for (long k = 0, j = {first_term}; k < {len(step.operations)}; k++) {{\n"
            f"        {self._kind} total = 0;\n"
            f"        for (; j < ends[{first_end} + k]; j++) total += c[j] * w[a[j]] * w[b[j]];\n"
            f"        w[{step.start} + k] = total;\n    }}"
        )

    @property
    def _kind(self) -> str:
        return "double _Complex" if self.is_complex else "double"

    def source(self) -> Iterator[str]:
        kind, schedule, names = self._kind, self.schedule, self.argument_names()
        work = [x if x.endswith("}") else f"{x};" for x in self.statements()]
        is_on_heap = schedule.size > _MOST_ON_THE_STACK
        yield "/*\n" + "".join(f" * {line}\n" for line in self.description()) + " */\n"
        headers = ["complex"] * self.is_complex + ["math"] + ["stdlib"] * is_on_heap
        yield "".join(f"#include <{header}.h>\n" for header in headers) + "\n"
        yield from self.support()
        given = [
            f"{kind if s.partner else 'double'} {name}"
            for s, name in zip(schedule.inputs, names, strict=True)
        ]
        if self.outputs is None:
            yield f"{kind} {self.title}({', '.join(given) or 'void'})\n{{\n"
        else:
            yield (
                f"void {self.title}({', '.join([*given, f'{kind} results[{len(self.outputs)}]'])}"
                f")\n{{\n"
            )
        for name, table in self.tables().items():
            rows = ",\n        ".join(", ".join(row) for row in in_rows(table, 90))
            yield (
                f"    static const {kind if name == 'c' else 'int'} {name}[] = {{\n        {rows}\n"
                f"    }};\n"
            )
        if is_on_heap:
            yield f"    {kind} *w = malloc({schedule.size} * sizeof *w);\n    if (!w) abort();\n"
        else:
            yield f"    {kind} w[{schedule.size}];\n"
        lines = [*(f"w[{place}] = {x};" for place, x in enumerate([1, 0, *names])), *work]
        if self.outputs is None:
            lines.append(f"{kind} result = w[{schedule.outputs[0]}];")
        else:
            lines += [f"results[{j}] = w[{place}];" for j, place in enumerate(schedule.outputs)]
        lines += ["free(w);"] * is_on_heap + ["return result;"] * (self.outputs is None)
        yield "".join(f"    {line}\n" for line in lines) + "}\n"
