"""One program: running its lines, checking them, and telling how to reproduce a failure."""

import random
import re
import signal
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import poisson as ps
from random_programs import agreement, evaluation, round_trips
from random_programs.points import Outside, TooCostly
from random_programs.summing import definition_of, size_of, terms_of, variables_of
from random_programs.twins import Twin

PREAMBLE = """\
from fractions import Fraction as F
import gmpy2, numpy as np, poisson as ps, kepler_processor as kp, algorithms as al
e, a, x, d, t = ps.variables("e a x d t"); M, g = ps.angles("M g")
o, D = kp.Orbit(), kp.Orbit("1", elements="delaunay")
L1, G1, l1, e1, mu1 = (D[name] for name in "L G l e mu".split())"""

_SECONDS = 10  # of the processor's time, for one operation or one check
_MOST_TERMS = 80
_sound = set()  # short results, which come up again and again, whose round trips have been made


class Abandoned(Exception):
    """The line gave nothing on which the rest of the operation could build."""


class Hang(BaseException):
    """No handler in our code may swallow this."""


_NO_VERDICTS = (Outside, ZeroDivisionError, TooCostly, Hang, agreement.Undecided)


class Failure(NamedTuple):
    seed: int
    stage: str
    cause: str
    lines: str

    def __str__(self):
        return f"# seed {self.seed}, {self.stage}: {self.cause}\n{PREAMBLE}\n{self.lines}\n"


def _has_poles(series):
    return any(n < 0 for term in terms_of(series) for n in term.powers.values())


class Line(Twin):
    """A result that has been checked. `terms` pairs the powers and multipliers of its known terms.

    `whole` does so for all the terms of its twin, if those are finite and known. `hides` says
    whether it has a dependent variable or a divisor.
    """

    def __init__(self, name, twin, series, size):
        super().__init__(name, twin, [twin])
        self.series = series
        self.size = size
        self.variables = variables_of(series)
        self.terms = [(term.powers, term.multipliers) for term in terms_of(series)]
        self.hides = any(map(definition_of, self.variables.values())) or any(
            term.divisors for term in terms_of(series)
        )
        self.whole = None if series.limits or self.hides else self.terms
        self.has_poles = self.hides or _has_poles(series)
        exponents = [n for powers, _ in self.terms for n in powers.values()]
        self.units |= {n.denominator for n in exponents}


@contextmanager
def _time_limit():
    def stop(*_):
        raise Hang

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def _last_frame(error):
    frames = traceback.extract_tb(error.__traceback__)
    return [frame for frame in frames if frame.filename != __file__][-1]


class Program:
    """`outcomes` counts the lines by their kind and by what became of them.

    `share` of the results go through `evaluate` and the round trips, which take most of the time.
    """

    def __init__(self, seed, folder, share):
        self.seed = seed
        self.random = random.Random(seed)
        self.folder = folder
        self.share = share
        self.points = agreement.Points(seed)
        self.lines = []
        self.outcomes = Counter()
        self.failures = []
        self.doubts = []
        self._sources = {}
        self._namespace = {}
        exec(PREAMBLE, self._namespace)

    def __len__(self):
        return len(self._sources)

    def add(self, kind, twin, source=None):
        """Run and check one line, and return it. With a source, `twin` is made from the result."""
        name = f"r{len(self)}"
        self._sources[name] = source or twin.source
        outcome, line = self._outcome(kind, name, twin if source else lambda result: twin)
        self.outcomes[kind, outcome] += 1
        if line is None:
            raise Abandoned
        self.lines.append(line)
        return line

    def as_line(self, twin):
        """Return the twin with its series. Only a compound expression takes a new line."""
        if isinstance(twin, Line):
            return twin
        if twin.source in self._namespace:
            return Line(twin.source, twin, self._namespace[twin.source], 1)
        return self.add("polynomial", twin)

    def _outcome(self, kind, name, make_twin):
        try:
            with self._stage(kind, name, allowed=ps.PoissonError):
                series = self._namespace[name] = self._result(self._sources[name])
        except ps.PoissonError:
            return "refused", None
        if name not in self._namespace:
            return "failed", None
        if len(series) > _MOST_TERMS:
            return "too costly", None
        if random.Random(f"{self.seed} {name}").random() < self.share:
            self._check_forms(name, series)
        operands = [line for line in self.lines if line.source in self._needed(name)]
        is_limited = any(line.series.limits for line in operands)
        try:
            with self._stage(kind, name, allowed=_NO_VERDICTS):
                # A number for a limited variable promises no value; nothing else earns the mark.
                if series.is_approximate and ".subs(" in self._sources[name] and is_limited:
                    return "approximate", None
                twin, size = make_twin(series), max([1, *(line.size for line in operands)])
                has_poles = any(line.has_poles for line in operands) or _has_poles(series)
                agreement.check(series, twin, self.points, size, has_poles)
                size = max(size, size_of(series, self.points.base()))
                return "right", Line(name, twin, series, size)
        except (Outside, ZeroDivisionError):
            return "outside", None
        except TooCostly:
            return "too costly", None
        except (agreement.Undecided, Hang) as doubt:  # here it is the twin that hangs
            cause = str(doubt) or "the twin takes too long"
            self.doubts.append(self._failure(f"{kind}, undecided", name, cause))
            return "undecided", None
        return "failed", None

    def _result(self, source):
        """A warning of ours takes back the promise, so it counts as a refusal."""
        try:
            return ps.Series(eval(source, self._namespace))
        except Warning as warning:
            if Path(_last_frame(warning).filename).parts[-2:] != ("_base", "warnings.py"):
                raise
            raise ps.PoissonError(str(warning)) from None

    def _check_forms(self, name, series):
        key = (str(series), series.variables, repr(series._remainder))
        if key in _sound:
            return
        point, failures = self.points.base(), len(self.failures)
        checks = [
            ("evaluate", evaluation.check, point),
            ("parse", round_trips.through_text, point),
            ("pickle", round_trips.through_pickle),
            *((x, round_trips.through_file, self.folder / f"f.{x}") for x in round_trips.SUFFIXES),
            ("SymPy", round_trips.through_sympy, point),
            ("SymPy with definitions", round_trips.through_sympy_definitions, point),
        ]
        for stage, check, *arguments in checks:
            with self._stage(stage, name):
                check(series, *arguments)
        if len(series) < 4 and len(self.failures) == failures:
            _sound.add(key)

    @contextmanager
    def _stage(self, stage, name, allowed=()):
        """Record as a failure a hang, and any error or warning but those allowed."""
        try:
            with _time_limit(), warnings.catch_warnings():
                warnings.simplefilter("error")
                yield
        except allowed:
            raise
        except agreement.Mismatch as error:
            self.failures.append(self._failure(stage, name, str(error)))
        except (Exception, Hang) as error:
            frame = _last_frame(error)
            where = f"{Path(frame.filename).name}:{frame.lineno}"
            cause = f"{type(error).__name__} at {where}: {error}"
            self.failures.append(self._failure(stage, name, cause))

    def _needed(self, name):
        """Return the names of this line and of all that it is made from."""
        return {name}.union(*map(self._needed, re.findall(r"\br\d+\b", self._sources[name])))

    def _failure(self, stage, name, cause):
        needed = self._needed(name)
        lines = [
            f"{x} = {source}  # {str(self._namespace.get(x, 'fails'))[:300]}"
            for x, source in self._sources.items()
            if x in needed
        ]
        return Failure(self.seed, stage, cause, "\n".join(lines))
