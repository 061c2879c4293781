"""The value of one of our series, summed in mpmath from its terms and without `evaluate`."""

from functools import lru_cache

import poisson as ps
from random_programs.functions import FUNCTIONS
from random_programs.points import Outside, mp, number, power, real


def definition_of(variable):
    return variable._symbol.definition


@lru_cache(maxsize=256)
def _contents(series, precision):
    return series.terms(), {x.name: x for x in series.variables}


def terms_of(series):
    return _contents(series, series.precision)[0]


def variables_of(series):
    """Return the variables by name."""
    return _contents(series, series.precision)[1]


def least_precision(series):
    """Return the fewest bits among coefficients, definitions and divisors; None if exact."""
    definitions = filter(None, map(definition_of, variables_of(series).values()))
    parts = [series, *(x for definition in definitions for x in definition.arguments)]
    parts += [divisor for term in terms_of(series) for divisor in term.divisors]
    return min(filter(None, (part.precision for part in parts)), default=None)


def value_of_variable(variable, point):
    definition = definition_of(variable)
    if not definition:
        return point[variable.name]
    key = (variable._symbol, mp.prec)
    if key not in point.known:
        values = FUNCTIONS[definition.function](*(value_of(x, point) for x in definition.arguments))
        point.known[key] = values[definition.names.index(variable.name)]
    return point.known[key]


def _coefficient(term):
    if isinstance(term.coefficient, ps.Series):
        parts = term._raw.parts.items()
        return mp.fsum(number(c) * mp.sqrt(int(radicand)) for radicand, c in parts)
    return number(term.coefficient)


def values_of_terms(series, point):
    """Return each term with its value, and its amplitude, which lacks the sine or cosine."""
    key = (series, series.precision, mp.prec)
    if key in point.known:
        return point.known[key]
    variables, result = variables_of(series), []
    for term in terms_of(series):
        value = _coefficient(term)
        for name, exponent in term.powers.items():
            x = value_of_variable(variables[name], point)
            if exponent.denominator > 1 and not name.startswith("exp(") and real(x) < 0:
                raise Outside  # a fractional power takes the variable to be positive
            value *= power(x, exponent)
        for divisor, exponent in term.divisors.items():
            value /= value_of(divisor, point) ** exponent
        amplitude = abs(value)
        if term.multipliers:
            angles = [value_of_variable(variables[name], point) for name in term.multipliers]
            phase = mp.fdot(term.multipliers.values(), angles)
            value *= mp.sin(phase) if term.is_sine else mp.cos(phase)
        result.append((term, value, amplitude))
    point.known[key] = result
    return result


def value_of(series, point):
    return mp.fsum(value for _, value, _ in values_of_terms(series, point))


def size_of(series, point):
    return mp.fsum(amplitude for _, _, amplitude in values_of_terms(series, point))
