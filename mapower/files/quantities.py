"""From a file's keys to a Network: decibels, bits and geometry."""

import math
from collections.abc import Iterator

import numpy as np

from mapower.files.keys import EXPONENT, QUANTITIES
from mapower.network import Network
from mapower.scenarios import path_loss_gain
from mapower.validation import (
    FloatArray,
    InputError,
    broadcast,
    check_size,
    numbers,
    position,
    real_array,
    refuse,
)

Fields = dict[str, np.ndarray]

LARGEST_DECIBELS = 3000
"""Beyond this, the linear value overflows."""

SUSPECT_GAIN_DB = 20
"""Antennas can give a few dB. A gain above this is more likely a loss with the wrong sign."""

SAME_PLACE = 1e-9
"""Metres."""


def to_network(fields: Fields) -> Network:
    """Convert to linear units. Errors name the key that the file has."""
    if "transmitters" in fields:
        gain = _from_geometry(fields)
    else:
        key = "gain" if "gain" in fields else "gain_db"
        gain = _linear(key, fields[key])
        _check_square(key, gain.shape)
    shape = (1, *gain.shape)[-3:-1]
    rest = {}
    for linear, other in list(QUANTITIES.items())[1:]:
        key = linear if linear in fields else other
        values = _linear(key, fields[key])
        broadcast(key, values, shape[1:] if linear == "rate_target" else shape)
        rest[linear] = values
    return Network(gain, **rest)


def _linear(key: str, value: np.ndarray) -> FloatArray:
    if key in QUANTITIES:
        return numbers(key, value)
    if key == "rate_target_bits":
        return real_array(key, value) * math.log(2)
    if key == "gain_db" and np.iscomplexobj(value):
        cure = "but must be real: for amplitudes h, give 20*log10(abs(h))"
        refuse(key, value, np.nan_to_num(value.imag) != 0, cure)
    decibels = numbers(key, value)
    too_large = decibels > LARGEST_DECIBELS
    if key == "power_budget_dbm":
        too_large &= np.isfinite(decibels)
    refuse(key, decibels, too_large, "which is too large for decibels. For no power, give -inf")
    return 10 ** ((decibels if key == "gain_db" else decibels - 30) / 10)


def _check_square(key: str, shape: tuple[int, ...]) -> None:
    if len(shape) in (2, 3) and shape[-1] == shape[-2]:
        return
    cure = ""
    if len(shape) == 3 and shape[0] == shape[1]:
        cure = ": move the channel axis from last to first"
    elif len(shape) == 4 and shape[-1] == 2:
        cure = (
            ": if these are the two parts of complex amplitudes h, give the power gains abs(h)**2"
        )
    raise InputError(
        f"{key} has shape {shape}, but must be (channels, links, links), "
        f"or (links, links) for one channel{cure}"
    )


def _coordinates(key: str, value: np.ndarray) -> FloatArray:
    points = numbers(key, value)
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise InputError(
            f"{key} has shape {points.shape}, but must have a row for each link, "
            "holding its x, y and perhaps z in metres"
        )
    refuse(key, points, np.isinf(points), "but must be finite")
    return points


def _for_each_channel(key: str, value: np.ndarray, if_negative: str) -> FloatArray:
    values = numbers(key, value)
    if values.ndim > 1:
        raise InputError(f"{key} has shape {values.shape}, but must be one value, or one a channel")
    refuse(key, values, values < 0, f"but cannot be negative: {if_negative}")
    return real_array(key, values)


def _from_geometry(fields: Fields) -> FloatArray:
    """The gains k d^-exponent."""
    transmitters, receivers = (_coordinates(k, fields[k]) for k in ("transmitters", "receivers"))
    if transmitters.shape != receivers.shape:
        raise InputError(
            f"transmitters has shape {transmitters.shape}, but receivers has shape "
            f"{receivers.shape}: give each link a row in both, even if links share a receiver"
        )
    k = _for_each_channel(
        "attenuation", fields["attenuation"], "it is the linear gain at 1 m, so give 10**(dB/10)"
    )
    exponent = _for_each_channel(
        EXPONENT, fields.get(EXPONENT, np.array(2.0)), "the gain is k d^-exponent, so drop the sign"
    )
    if 1 not in (k.size, exponent.size) and k.size != exponent.size:
        raise InputError(
            f"attenuation has {k.size} values, but {EXPONENT} has {exponent.size}: "
            "give one value, or one a channel"
        )
    check_size("the gain of this geometry", max(k.size, exponent.size) * len(receivers) ** 2)
    with np.errstate(all="ignore"):
        for l, receiver in enumerate(receivers):
            distance = np.linalg.norm(transmitters - receiver, axis=1)
            if distance.min() < SAME_PLACE:
                raise InputError(
                    f"{position('transmitters', (int(distance.argmin()),))} is on top of "
                    f"{position('receivers', (l,))}, at {tuple(receiver.tolist())}, where path "
                    "loss gives an infinite gain: move one of them, or give gain_db instead"
                )
        return path_loss_gain(transmitters, receivers, k, exponent)


def doubts(fields: Fields, network: Network) -> Iterator[str]:
    """Say what is legal in a file, but probably not meant."""
    if "gain_db" in fields:
        decibels = numbers("gain_db", fields["gain_db"])
        if decibels.max() > SUSPECT_GAIN_DB:
            index = tuple(int(i) for i in np.unravel_index(decibels.argmax(), decibels.shape))
            yield (
                f"{position('gain_db', index)} is +{decibels.max():g} dB, which looks like a path "
                "loss. A gain is minus the loss: if these are losses, change their sign"
            )
    elif "gain" in fields:
        gain = network.gain
        in_range = gain.min() > SUSPECT_GAIN_DB and gain.max() < 250
        if in_range and network.links > 1 and gain.diagonal(0, 1, 2).mean() < gain.mean():
            yield (
                f"gain runs from {gain.min():g} to {gain.max():g} and is smaller on the diagonal, "
                "like path loss in dB. If it is, change its sign and use the key gain_db"
            )
