"""Python with NumPy. Each step is one operation on arrays, over a stretch of the points."""

import keyword
import unicodedata
from collections.abc import Iterator

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.schedule import Step

_MOST_WORK_VALUES = 1 << 21


class NumPy(Language):
    name = "numpy"

    def function(self, kind: str) -> list[str]:
        wave = ["numpy.cos({real})", "numpy.sin({real})"]
        return {"wave": wave, "root": ["{a} ** (1 / {n})"], "conjugate": ["{a}.conj()"]}[kind]

    def at(self, place: object) -> str:
        return f"w[{place}]"

    def real(self, value: str) -> str:
        return f"{value}.real" if self.is_complex else value

    def number(self, value: float | complex) -> str:
        return repr(value)

    def is_written_out(self) -> bool:
        return False

    def loop(self, step: Step, offset: int) -> Iterator[str]:
        count = len(step.operations)
        yield f"a, b = _a[{offset}:{offset + count}], _b[{offset}:{offset + count}]"
        values = self.formulas(step.kind, "a", "b")
        for j, value in enumerate(values):
            yield f"w[{step.start + j}:{step.start + count * len(values)}:{len(values)}] = {value}"

    def sums(self, step: Step, first_term: int, first_end: int) -> Iterator[str]:
        count, terms = len(step.operations), f"{first_term}:{self.ends[-1]}"
        yield f"terms = _c[{terms}, None] * w[_a[{terms}]] * w[_b[{terms}]]"
        yield f"starts = numpy.append(0, _ends[{first_end}:{first_end + count - 1}] - {first_term})"
        yield f"w[{step.start}:{step.start + count}] = numpy.add.reduceat(terms, starts)"

    def argument_names(self) -> list[str]:
        """Keep the names that Python can take as they are."""
        own = [s.name for s in self.schedule.inputs]
        names = [
            name
            if name.isidentifier()
            and unicodedata.is_normalized("NFKC", name)
            and not keyword.iskeyword(name)
            and name[0] != "_"
            else safe
            for name, safe in zip(own, super().argument_names(), strict=True)
        ]
        return names if len(set(names)) == len(names) else super().argument_names()

    def source(self) -> Iterator[str]:
        schedule, kind = self.schedule, "complex" if self.is_complex else "float"
        work, names = list(self.statements()), ", ".join(self.argument_names())
        yield "".join(f"# {line}\n" for line in self.description()) + "import numpy\n\n"
        # As text, for Python compiles a long list slowly, and in much memory.
        for name, table in self.tables().items():
            rows = "\n".join(" ".join(row) for row in in_rows(table))
            yield (
                f'_{name} = numpy.array(list(map({kind if name == "c" else "int"}, """\n{rows}\n'
                '""".split())))\n'
            )
        yield from self.support()
        yield "\n\ndef _work(w):\n" + "".join(f"    {line}\n" for line in work)
        stretch = max(1, _MOST_WORK_VALUES // (schedule.size + len(self.first)))
        yield _DRIVER.format(
            count=len(schedule.outputs),
            kind=kind,
            stretch=stretch,
            size=schedule.size,
            outputs=schedule.outputs,
        )
        yield (
            f"\n\ndef {self.title}({names}):\n    return "
            f"_sums({names}){'[0]' * (self.outputs is None)}\n"
        )


_DRIVER = """

def _sums(*values):
    arrays = numpy.broadcast_arrays(1.0, 0.0, *values)
    given = numpy.array([array.ravel() for array in arrays], {kind})
    results = numpy.empty(({count}, given.shape[1]), {kind})
    for start in range(0, given.shape[1], {stretch}):
        points = given[:, start : start + {stretch}]
        w = numpy.empty(({size}, points.shape[1]), {kind})
        w[: len(points)] = points
        _work(w)
        results[:, start : start + {stretch}] = w[{outputs}]
    return results.reshape(({count}, *arrays[0].shape))
"""
