"""The controller's arithmetic, on words with 16 fraction bits."""

import math

from ...spec.parameters import FRACTION_BITS, WORD_MAX


def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


def mul(a: int, b: int) -> int:
    """Rounds down and saturates."""
    product = a * b >> FRACTION_BITS
    if -WORD_MAX <= product <= WORD_MAX:
        return product
    return WORD_MAX if product > 0 else -WORD_MAX - 1


def div(a: int, b: int) -> int:
    """Rounds down and saturates. Zero if a ≤ 0; otherwise the largest word if b ≤ 0."""
    if a <= 0:
        return 0
    return min((a << FRACTION_BITS) // b, WORD_MAX) if b > 0 else WORD_MAX


def sqrt(a: int) -> int:
    """Rounds down. Zero for a negative argument."""
    return math.isqrt(max(a, 0) << FRACTION_BITS)
