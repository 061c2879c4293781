"""A short run of the random programs."""

import pytest

from random_programs.running import run_programs

SEEDS = range(150)


@pytest.fixture(scope="module")
def report():
    return run_programs(SEEDS, share=0.15)


def test_no_line_gives_a_wrong_answer_or_a_raw_error_or_hangs(report):
    assert not report.failures, "\n".join(map(str, report.failures))


def test_the_run_does_not_pass_by_being_refused(report):
    for kind in report.kinds:
        right, refused = (report.outcomes[kind, outcome] for outcome in ("right", "refused"))
        assert right >= max(3, refused), f"{kind}\n{report.table()}"
    right = sum(report.outcomes[kind, "right"] for kind in report.kinds)
    assert right >= 0.85 * report.outcomes.total(), report.table()
