"""The operations that expressions are made of. Python and the kernels both work them out with `apply`."""

import math

from epimesa.core.jit import inlined

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM = range(7)
AS_AMOUNT, AS_CHANCE, IS_FINITE, NEGATE, EXP, LOG, SQRT, SIN, COS = range(7, 16)
LESS, AT_MOST, GREATER, AT_LEAST, EQUAL, UNEQUAL, NOT, AND, OR = range(16, 25)

ROUNDING = 1e-9  # An amount or a chance may be this far out of its range, and is then taken to be at the edge.
_LARGEST_EXPONENT = 709.78


@inlined
def apply(operation: int, a: float, b: float) -> float:
    """The result, or NaN if there is none. True is 1 and false is 0. An operation on one number ignores `b`."""
    if operation <= MULTIPLY:
        if operation == MULTIPLY:
            return a * b
        return a + b if operation == ADD else a - b
    if operation == IS_FINITE:
        return 1.0 if math.isfinite(a) else 0.0
    if math.isnan(a):
        return math.nan
    # The second part may have no value once the first has settled it, as in "cases > 0 and dead / cases > 0.1".
    if operation == AND:
        return b if a else 0.0
    if operation == OR:
        return 1.0 if a else b
    if math.isnan(b):
        return math.nan
    if operation >= LESS:
        return 1.0 if _compare(operation, a, b) else 0.0
    if operation >= AS_AMOUNT:
        return _function(operation, a)
    if operation == DIVIDE:
        return a / b if b else math.nan
    if operation == POWER:
        return _power(a, b)
    return min(a, b) if operation == MINIMUM else max(a, b)


@inlined
def _compare(operation: int, a: float, b: float) -> bool:
    if operation == LESS:
        return a < b
    if operation == AT_MOST:
        return a <= b
    if operation == GREATER:
        return a > b
    if operation == AT_LEAST:
        return a >= b
    if operation == NOT:
        return a == 0
    return a == b if operation == EQUAL else a != b


@inlined
def _function(operation: int, a: float) -> float:
    if operation == AS_AMOUNT:
        return max(a, 0.0) if -ROUNDING <= a < math.inf else math.nan
    if operation == AS_CHANCE:
        return min(max(a, 0.0), 1.0) if -ROUNDING <= a <= 1 + ROUNDING else math.nan
    if operation == NEGATE:
        return -a
    if operation == EXP:
        return math.exp(a) if a <= _LARGEST_EXPONENT else math.nan
    if operation == LOG:
        return math.log(a) if a > 0 else math.nan
    if operation == SQRT:
        return math.sqrt(a) if a >= 0 else math.nan
    if math.isinf(a):
        return math.nan
    return math.sin(a) if operation == SIN else math.cos(a)


@inlined
def _power(base: float, exponent: float) -> float:
    if base == 0:
        return math.pow(base, exponent) if exponent >= 0 else math.nan
    is_complex = base < 0 and exponent % 1 != 0
    if is_complex or exponent * math.log(abs(base)) > _LARGEST_EXPONENT:
        return math.nan
    return math.pow(base, exponent)
