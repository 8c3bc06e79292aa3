"""Turn what a user passes into clean arrays, or say exactly what is wrong with it."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

MAX_GAINS = 20_000_000
"""The largest network accepted, as M L L."""


class InputError(ValueError):
    """Bad input. The message names the field, the position and the cause."""


def position(field: str, index: tuple[int, ...]) -> str:
    """Name one entry of a field, as in ``gain[0, 1, 1]``."""
    return f"{field}[{', '.join(str(i) for i in index)}]" if index else field


def refuse(field: str, values: np.ndarray, wrong: np.ndarray, why: str) -> None:
    """Raise an error about the first entry of ``values`` that is marked ``wrong``."""
    if wrong.any():
        index = tuple(int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape))
        raise InputError(f"{position(field, index)} is {values[index]:g}, {why}")


def check_size(field: str, entries: int) -> None:
    """Refuse an array beyond the limit. Call it before allocating, where the size is known."""
    if entries > MAX_GAINS:
        raise InputError(f"{field} has {entries:,} entries, but the limit is {MAX_GAINS:,}")


def _shape(field: str, value: Any, index: tuple[int, ...] = ()) -> tuple[int, ...]:
    """Walk nested lists to name the ragged row, or the entry that is no number."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        try:
            complex(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{position(field, index)} is {value!r:.40}, not a number") from None
        return ()
    if len(index) > 3:
        raise InputError(f"{field} is nested more deeply than (channels, links, links)")
    shapes = [_shape(field, item, (*index, i)) for i, item in enumerate(value)]
    for i, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise InputError(
                f"{position(field, (*index, i))} has shape {shape}, but "
                f"{position(field, (*index, 0))} has shape {shapes[0]}: make the rows equally long"
            )
    return (len(shapes), *shapes[0]) if shapes else (0,)


def numbers(field: str, value: Any) -> FloatArray:
    """Convert to a real array of any sign, refusing ragged rows, text, complex values and NaN."""
    try:
        array = np.asarray(value)
    except ValueError:
        _shape(field, value)
        raise InputError(f"{field} is not an array of numbers") from None
    check_size(field, array.size)
    if array.dtype.kind not in "biufc":
        _shape(field, array.tolist())
        array = array.astype(complex)
    if array.dtype.kind == "c":
        cure = ": for amplitudes h, give the power gains abs(h)**2" if field == "gain" else ""
        refuse(field, array, np.nan_to_num(array.imag) != 0, f"but must be real{cure}")
        array = array.real
    array = array.astype(float, copy=False)
    refuse(field, array, np.isnan(array), "not a number: fill in the missing value")
    return array


_DECIBEL_CURE = {
    "gain": ": if these are dB, convert with 10**(x/10), or use the key gain_db in a file",
    "noise": ": if this is dBm, convert with 10**(x/10)/1000, or use the key noise_dbm in a file",
    "power_budget": (
        ": if this is dBm, convert with 10**(x/10)/1000, or use the key power_budget_dbm in a file"
    ),
}


def real_array(field: str, value: Any, *, allow_infinite: bool = False) -> FloatArray:
    """Convert to an array of nonnegative numbers."""
    array = numbers(field, value)
    refuse(field, array, array < 0, f"but cannot be negative{_DECIBEL_CURE.get(field, '')}")
    if not allow_infinite:
        refuse(field, array, np.isinf(array), "but must be finite")
    return np.asarray(array + 0.0)  # turns -0.0 into 0.0


def broadcast(field: str, array: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Spread a scalar, or one value a link, over ``shape``, which is (L,) or (M, L)."""
    if array.shape not in ((), shape[-1:], shape):
        full = f", or (channels, links) = {shape}" if len(shape) == 2 else ""
        raise InputError(
            f"{field} has shape {array.shape}, but must be a scalar, "
            f"or (links,) = {shape[-1:]}{full}"
        )
    return np.broadcast_to(array, shape)


def positive_number(field: str, value: Any) -> float:
    """Check a method's option that must be one finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{field} is {value!r:.40}, but must be a positive number")
    return float(value)
