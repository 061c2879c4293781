"""Python with NumPy. Each step is one operation on arrays, over a stretch of the points."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Iterator

from poisson.io.generated.languages import Language, in_rows
from poisson.io.generated.names import require_free_in_python
from poisson.io.generated.schedule import Step

_MOST_WORK_VALUES = 1 << 21


class NumPy(Language):
    name, library, most_statements = "numpy", "numpy.", 0
    real_part, conjugate, root = "{}.real", "{a}.conj()", "{a} ** (1 / {n})"
    sign_to_power = "numpy.copysign(1, {base}) ** {exponent}"
    log2_of_size = "numpy.log2(numpy.abs({}))"
    routine_name = "_{}"
    put_statement = "w[{place}], n[{place}] = {put}({value}, {exponent})"

    def number(self, value: float | complex) -> str:
        return repr(value)

    def loop(self, step: Step, offset: int, is_scaled: bool) -> Iterator[str]:
        count = len(step.operations)
        end = step.start + count * step.width
        yield f"a, b = _a[{offset}:{offset + count}], _b[{offset}:{offset + count}]"
        places = [f"{step.start + j}:{end}:{step.width}" for j in range(step.width)]
        yield from self.assignments(step.kind, "a", "b", places, is_scaled)

    def sums(self, step: Step, first_term: int, first_end: int, is_scaled: bool) -> Iterator[str]:
        count = len(step.operations)
        terms = f"{first_term}:{self.ends[first_end + count - 1]}"
        places = f"{step.start}:{step.start + count}"
        yield f"starts = numpy.append(0, _ends[{first_end}:{first_end + count - 1}] - {first_term})"
        if is_scaled:
            exponents = f"n[_a[{terms}]] + 2" + f" + _p[{terms}, None]" * (not self.has_plain_way)
            yield f"terms, powers = _put(_c[{terms}, None] / 4 * w[_a[{terms}]], {exponents})"
            yield f"w[{places}], n[{places}] = _add(terms * w[_b[{terms}]], powers, starts)"
        else:
            yield f"terms = _c[{terms}, None] * w[_a[{terms}]] * w[_b[{terms}]]"
            yield f"w[{places}] = numpy.add.reduceat(terms, starts)"

    def argument_names(self) -> list[str]:
        """Keep the names that Python can take as they are."""
        own, safe = [s.name for s in self.schedule.inputs], super().argument_names()
        names = [x if _is_parameter(x) else other for x, other in zip(own, safe, strict=True)]
        return names if len(set(names)) == len(names) else safe

    def source(self) -> Iterator[str]:
        kind = "complex" if self.is_complex else "float"
        require_free_in_python(self.title, self.borrowed_code())
        kinds = {"integer": "int", "real": "float", "number": kind}
        names = ", ".join(self.argument_names())
        yield "".join(f"# {line}\n" for line in self.description()) + "import numpy\n\n"
        # As text, for Python compiles a long list slowly, and in much memory.
        tables = self.tables()
        for name, (of, table) in tables.items():
            rows = "\n".join(" ".join(row) for row in in_rows(table))
            values = f'numpy.array(list(map({kinds[of]}, """\n{rows}\n""".split())))'
            yield f"_{name}_of_{self.title} = {values}\n"
        yield from self.support()
        # Its tables and routines take its name, so that several functions can share one module.
        own = re.compile(rf"\b_({'|'.join([*tables, 'scaled', 'work', 'sums'])})\b")
        for routine in self._routines(names):
            yield own.sub(lambda match: f"{match[0]}_of_{self.title}", routine)

    def _routines(self, names: str) -> Iterator[str]:
        schedule, kind = self.schedule, "complex" if self.is_complex else "float"
        if self.has_scaled_way:
            yield _ROUTINES + _function("_scaled(w)", self._scaled_way())
        yield _function("_work(w)", self._plain_way())
        stretch = max(1, _MOST_WORK_VALUES // (schedule.size + len(self.first)))
        count, choice = len(schedule.outputs), "[0]" if self.outputs is None else ""
        yield _DRIVER.format(count=count, kind=kind, stretch=stretch, size=schedule.size)
        yield _function(f"{self.title}({names})", [f"return _sums({names}){choice}"])

    def _plain_way(self) -> Iterator[str]:
        results = f"w[{self.schedule.outputs}]"
        if self.ranges is None:
            yield "return _scaled(w)"
            return
        if not self.ranges.limits:
            yield from (*self.statements(), f"return {results}")
            return
        yield 'with numpy.errstate(all="ignore"):'
        yield from (f"    {line}" for line in self.statements())
        nonzero = f"w[{self.ranges.nonzero}].all(axis=0)" if self.ranges.nonzero else "True"
        yield from _CHECK.format(results=results, nonzero=nonzero).splitlines()

    def _scaled_way(self) -> Iterator[str]:
        given, outputs = f"2:{2 + len(self.schedule.inputs)}", self.schedule.outputs
        yield from ("n = numpy.zeros(w.shape)", self.put(given, f"w[{given}]", "0.0"))
        yield 'with numpy.errstate(under="ignore", divide="ignore", invalid="ignore"):'
        yield from (f"    {line}" for line in self.statements(is_scaled=True))
        yield f"    return {self.unscaled(outputs)}"


def _is_parameter(name: str) -> bool:
    is_identifier = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    return is_identifier and not keyword.iskeyword(name) and name[0] != "_"


def _function(head: str, lines: Iterable[str]) -> str:
    return f"\n\ndef {head}:\n" + "".join(f"    {line}\n" for line in lines)


# The first test is the quicker, and passes unless some base is zero or out of bounds.
_CHECK = """\
sizes = w.take(_bases, axis=0)
sizes = numpy.abs(sizes, out=sizes).real
if ((sizes.max(axis=1) <= _limits) & (sizes.min(axis=1) >= 1 / _limits)).all():
    return {results}
fits = (sizes <= _limits[:, None]) & ((sizes >= 1 / _limits[:, None]) | (sizes == 0))
results, unsafe = {results}, ~(fits.all(axis=0) & {nonzero})
if unsafe.any():
    results[:, unsafe] = _scaled(w[:, unsafe])
return results"""

_ROUTINES = """

# Where powers may leave the range of doubles, the work is done on pairs w 2^n.
def _clamp(n, most):
    return numpy.clip(n, -most, most)


def _scale(w, n):
    shift = numpy.fmin(numpy.fmax(n, -5000), 5000).astype(numpy.intc)
    if not numpy.iscomplexobj(w):
        return numpy.ldexp(w, shift)
    scaled = numpy.array(numpy.ldexp(w.real, shift), complex)
    scaled.imag = numpy.ldexp(w.imag, shift)
    return scaled


def _put(value, exponent):
    limited = _clamp(exponent, 1e15)
    whole, shift = numpy.floor(limited), numpy.frexp(numpy.abs(value))[1]
    return _scale(value, -shift) * numpy.exp2(limited - whole), whole + shift


def _add(terms, exponents, starts):
    terms, exponents = _put(terms, exponents)
    tops = numpy.maximum.reduceat(numpy.where(terms == 0, -1e15, exponents), starts)
    own = numpy.repeat(tops, numpy.diff(starts, append=len(terms)), axis=0)
    return _put(numpy.add.reduceat(_scale(terms, exponents - own), starts), tops)
"""

_DRIVER = """

def _sums(*values):
    arrays = numpy.broadcast_arrays(1.0, 0.0, *values)
    given = numpy.array([array.ravel() for array in arrays], {kind})
    results = numpy.empty(({count}, given.shape[1]), {kind})
    for start in range(0, given.shape[1], {stretch}):
        points = given[:, start : start + {stretch}]
        w = numpy.empty(({size}, points.shape[1]), {kind})
        w[: len(points)] = points
        results[:, start : start + {stretch}] = _work(w)
    return results.reshape(({count}, *arrays[0].shape))
"""
