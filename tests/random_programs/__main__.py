"""The long run. Each failure is printed as it is found, and the status is 1 if there was any."""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import poisson as ps
from random_programs.running import LINES, Report, run_programs

_BATCH = 20  # programs that a process takes at a time


def main():
    parser = argparse.ArgumentParser(prog="python -m random_programs", description=__doc__)
    parser.add_argument("--operations", type=int, default=200_000, help="the least number to run")
    parser.add_argument("--seed", type=int, default=0, help="that of the first program")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument(
        "--share", type=float, default=1, help="of the results that make the round trips"
    )
    options = parser.parse_args()
    end = options.seed + -(-options.operations // LINES)
    batches = [range(i, min(i + _BATCH, end)) for i in range(options.seed, end, _BATCH)]
    report = Report()
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(options.processes, context, ps.set_threads, (1,)) as pool:
        for part in pool.map(partial(run_programs, share=options.share), batches):
            report.include(part)
            for failure in part.failures + part.doubts:
                print(failure, flush=True)
            if report.outcomes.total() >= options.operations:
                pool.shutdown(cancel_futures=True)
                break
    print(report.table())
    print(f"{report.outcomes.total()} operations, {len(report.failures)} failures")
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
