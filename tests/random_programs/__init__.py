"""A seeded tester of random programs, which holds every result to a twin in mpmath.

A program is some ten lines of Python, each one operation on the results of earlier lines. The twin
of a line is a function of the point, and never calls our code. For a long run, from `tests/`:

    python -m random_programs --operations 200000 --seed 0 --processes 2

| modules                                          | job                                           |
| ------------------------------------------------ | --------------------------------------------- |
| `algebra`, `calculus`, `substitutions`, `orbits` | the operations; add a new one to one of these |
| `operands`                                       | numbers, polynomials and truncations for them |
| `twins`, `fitting`, `functions`, `points`        | the twins                                     |
| `summing`                                        | the value of one of our series, term by term  |
| `agreement`, `evaluation`, `round_trips`         | the checks of a result                        |
| `program`, `running`                             | one program, and many                         |
"""
