"""Minimise one channel's priced cost globally, by interval water-filling.

    phi(p) = sum_l  p_l - price_l log(1 + p_l / q_l),    q = F p + v,    lower <= p <= upper.

Every minimiser is a fixed point of water-filling with a tax t_j for the harm done to others:

    p_j = clip(price_j / t_j - q_j),    t = 1 + F^T a,    a_l = price_l p_l / (q_l (q_l + p_l)).

The search cuts the box into sub-boxes [b, u]. Vectors have one entry a link, and the steps
write into rows of one scratch array, so the search allocates nothing as it goes.
"""

import math

import numpy as np

from mapower.certified.jit import compiled, inlined
from mapower.validation import FloatArray

OUTWARD = 1e-13
"""Contraction widens each water level by this fraction, to cover rounding."""

SHRINK = 0.85
"""Contraction repeats while it leaves less than this fraction of the box's width."""

# Rows of the scratch array.
Q_LOW, Q_HIGH, HARM_LOW, HARM_HIGH, TAX_LOW, TAX_HIGH, SLOPE, POINT, SCRATCH_ROWS = range(9)


@inlined
def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inlined
def harm(price: float, p: float, q: float) -> float:
    """a_l: the priced rate that a link loses for each watt of added interference."""
    return price / q * (p / (q + p))


@inlined
def phi(F: FloatArray, v: FloatArray, price: FloatArray, p: FloatArray) -> float:
    """The priced cost of one channel."""
    total = 0.0
    for l in range(len(v)):
        if p[l] > 0:
            q = v[l]
            for j in range(len(v)):
                q += F[l, j] * p[j]
            total += p[l] - price[l] * math.log1p(p[l] / q)
    return total


@inlined
def enclose(
    F: FloatArray, v: FloatArray, price: FloatArray, b: FloatArray, u: FloatArray, w: FloatArray
) -> None:
    """Intervals for q, a and t on [b, u]: q rises with p, and a rises with p and falls with q."""
    links = len(v)
    for l in range(links):
        q_low = q_high = v[l]
        if u[l] > 0:
            for j in range(links):
                q_low += F[l, j] * b[j]
                q_high += F[l, j] * u[j]
        w[Q_LOW, l], w[Q_HIGH, l] = q_low, q_high
        w[HARM_LOW, l] = harm(price[l], b[l], q_high)
        w[HARM_HIGH, l] = harm(price[l], u[l], q_low)
    for j in range(links):
        tax_low = tax_high = 1.0
        if u[j] > 0:
            for l in range(links):
                tax_low += F[l, j] * w[HARM_LOW, l]
                tax_high += F[l, j] * w[HARM_HIGH, l]
        w[TAX_LOW, j], w[TAX_HIGH, j] = tax_low, tax_high


@inlined
def contract(
    price: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    b: FloatArray,
    u: FloatArray,
    w: FloatArray,
) -> float:
    """Shrink [b, u] to where a fixed point can lie, given the intervals of :func:`enclose`.

    Returns the fraction of the width that is left, or -1 if the box holds no minimiser.
    """
    before = after = 0.0
    for j in range(len(b)):
        if u[j] > 0:
            least = price[j] / w[TAX_HIGH, j] * (1 - OUTWARD) - w[Q_HIGH, j]
            most = price[j] / w[TAX_LOW, j] * (1 + OUTWARD) - w[Q_LOW, j]
            before += u[j] - b[j]
            b[j] = max(b[j], clip(least, lower[j], upper[j]))
            u[j] = min(u[j], clip(most, lower[j], upper[j]))
            if b[j] > u[j]:
                return -1.0
            after += u[j] - b[j]
    return after / before if before > 0 else 1.0


@inlined
def lower_bound(
    F: FloatArray, price: FloatArray, b: FloatArray, u: FloatArray, w: FloatArray
) -> float:
    """A bound under phi on [b, u], given the intervals of :func:`enclose`.

    Each link hears only the least interference, and pays for what it sends above b at the least
    tax. That splits by link, and water-filling minimises each part. The minimiser is left in
    ``w[POINT]``.
    """
    links = len(b)
    for l in range(links):
        # No more than the slope, from q_low to q_high, of the chord of price log(1 + b / q).
        q_low, q_high = w[Q_LOW, l], w[Q_HIGH, l]
        w[SLOPE, l] = price[l] / q_low * (b[l] / (q_high + b[l] * (1 + q_high / q_low) / 2))
    total = 0.0
    for j in range(links):
        p = 0.0
        if u[j] > 0:
            tax = 1.0
            for l in range(links):
                tax += F[l, j] * w[SLOPE, l]
            p = clip(price[j] / tax - w[Q_LOW, j], b[j], u[j])
            if p > 0:
                total += b[j] + tax * (p - b[j]) - price[j] * math.log1p(p / w[Q_LOW, j])
        w[POINT, j] = p
    return total


@inlined
def split(price: FloatArray, b: FloatArray, u: FloatArray, w: FloatArray) -> tuple[int, float]:
    """The link whose width matters most to the bound, and where to cut its interval."""
    link, largest = 0, -1.0
    for j in range(len(b)):
        q_low, q_high = w[Q_LOW, j], w[Q_HIGH, j]
        caused = (u[j] - b[j]) * (w[TAX_HIGH, j] - w[TAX_LOW, j])
        suffered = (u[j] - b[j]) * price[j] * (1 / (q_low + u[j]) - 1 / (q_high + u[j]))
        if caused + suffered > largest:
            link, largest = j, caused + suffered
    return link, (b[link] + u[link]) / 2


@compiled(
    "Tuple((i8, f8, f8))"
    "(f8[:,::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8, f8[:,:,::1], f8[::1], i8, i8)"
)
def search(
    F: FloatArray,
    v: FloatArray,
    price: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    best: FloatArray,
    tolerance: float,
    boxes: FloatArray,
    bounds: FloatArray,
    size: int,
    work: int,
) -> tuple[int, float, float]:
    """Go depth first through the stack ``boxes[:size]``, for at most ``work`` steps.

    ``best`` is a point of the outer box, improved in place, and ``bounds`` holds a bound for
    each box of the stack. Returns the new size, phi at ``best``, and the least bound of the
    boxes that this call set aside as no more than ``tolerance`` better.
    """
    links = len(v)
    w = np.empty((SCRATCH_ROWS, links))
    point = w[POINT]
    value, set_aside = phi(F, v, price, best), np.inf
    for _ in range(work):
        if size == 0:
            break
        top = size - 1
        b, u = boxes[top, 0], boxes[top, 1]
        enclose(F, v, price, b, u, w)
        bound = bounds[top] = max(bounds[top], lower_bound(F, price, b, u, w))
        if bound < value - tolerance:
            left = contract(price, lower, upper, b, u, w)
            if left < 0:
                size -= 1
            if left < SHRINK:
                continue
            trial = phi(F, v, price, point)
            if trial < value:
                value = trial
                for j in range(links):
                    best[j] = point[j]
        link, cut = split(price, b, u, w) if bound < value - tolerance else (0, b[0])
        if b[link] < cut < u[link] and size < len(bounds):
            for j in range(links):
                boxes[size, 0, j], boxes[size, 1, j] = b[j], u[j]
            u[link] = boxes[size, 0, link] = cut
            bounds[size] = bound
            size += 1
        else:
            set_aside = min(set_aside, bound)
            size -= 1
    return size, value, set_aside
