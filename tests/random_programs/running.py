"""Running many programs, and reporting on them."""

import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from random_programs import algebra, calculus, orbits, substitutions  # noqa: F401
from random_programs.operands import OPERATIONS, Operands
from random_programs.program import Abandoned, Program

LINES = 12  # a program ends with the operation that reaches this many
OUTCOMES = ("right", "refused", "approximate", "outside", "too costly", "undecided", "failed")


@dataclass
class Report:
    """The count of the operations by kind and outcome, and the failures."""

    outcomes: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    doubts: list = field(default_factory=list)  # the undecided lines, for a reader to judge

    def include(self, other):
        self.outcomes += other.outcomes
        self.failures += other.failures
        self.doubts += other.doubts

    @property
    def kinds(self):
        return sorted({kind for kind, _ in self.outcomes}, key=str.lower)

    def table(self):
        rows = [(kind, [self.outcomes[kind, x] for x in OUTCOMES]) for kind in self.kinds]
        totals = [sum(column) for column in zip(*(counts for _, counts in rows), strict=True)]
        return "\n".join(
            f"{kind:30}" + "".join(f"{cell:>12}" for cell in cells)
            for kind, cells in [("", OUTCOMES), *rows, ("all", totals)]
        )


def run_program(seed, folder, share):
    """Draw, run and check the program of this seed. It may write in the folder."""
    program = Program(seed, folder, share)
    draw = Operands(program)
    operations = sorted(OPERATIONS, key=lambda function: function.__name__)
    frequencies = [OPERATIONS[function] for function in operations]
    while len(program) < LINES:
        with suppress(Abandoned):
            program.random.choices(operations, frequencies)[0](draw)
    return Report(program.outcomes, program.failures, program.doubts)


def run_programs(seeds, share=1):
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            report.include(run_program(seed, Path(folder), share))
    return report
