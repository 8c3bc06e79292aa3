"""MATLAB's ``.mat``, where the channel is the last axis: gain(l, j, m) and noise(l, m)."""

import math
import re
from typing import Any, BinaryIO

import numpy as np

from mapower.files import mat5
from mapower.files.keys import EXPONENT
from mapower.files.quantities import Fields
from mapower.files.stored import Stored, read_workspace, reporting_damage
from mapower.network import Network
from mapower.validation import InputError, check_size

_ADVICE = ". If the keys are the fields of a struct s, use save(filename, '-struct', 's')"
_NUMERIC_CLASS = re.compile(r"double|single|logical|char|u?int\d+")


def read(file: BinaryIO) -> Fields:
    """Read level 5 or version 7.3, whichever the header names."""
    header = file.read(128)
    order = {b"IM": "<", b"MI": ">"}.get(header[126:])
    if order is None:
        raise InputError(
            "this is not a MAT-file of version 5 to 7.3. In MATLAB or Octave, "
            "save it with the option -v7"
        )
    with reporting_damage("MAT-file"):
        if np.frombuffer(header[124:126], order + "u2")[0] == 0x0200:
            fields = _read_hdf5(file)
        else:
            found = {each.name: each for each in mat5.variables(file, order)}
            fields = read_workspace(list(found), lambda name: found[name].stored(), _ADVICE)
    return _channels_first(fields)


def _read_hdf5(file: BinaryIO) -> Fields:
    """Version 7.3 is HDF5, with every array's axes in reverse."""
    import h5py

    def inspect(name: str) -> Stored:
        if not isinstance(workspace.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{name} is a link to other data, which is not followed")
        item = workspace[name]
        kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
        if "MATLAB_sparse" in item.attrs:
            kind = "sparse"
        if not (isinstance(item, h5py.Dataset) and _NUMERIC_CLASS.fullmatch(kind)):
            raise mat5.not_numeric(name, kind)
        if item.external or item.is_virtual:
            raise InputError(f"{name} is a link to other data, which is not followed")
        if item.dtype.itemsize > 16:
            raise mat5.not_numeric(name, "compound")
        check_size(name, math.prod(item.chunks or ()))  # a chunk is unpacked whole
        shape = (0,) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
        return Stored(shape, lambda: _values(np.asarray(item[()]).T, kind))

    with h5py.File(file, "r") as workspace:
        names = [name for name in workspace if not name.startswith("#")]
        return read_workspace(names, inspect, _ADVICE)


def _values(array: np.ndarray, kind: str) -> np.ndarray:
    if array.dtype.names:
        values = array["real"].astype(complex)
        values.imag = array["imag"]
        return values
    return mat5.as_text(array) if kind == "char" else array


def _size(array: np.ndarray) -> str:
    return " x ".join(map(str, array.shape))


def _vector(array: np.ndarray) -> np.ndarray | None:
    """A scalar, row or column without its axes of length one, or None for anything else."""
    squeezed = array.squeeze()
    return squeezed if squeezed.ndim <= 1 and array.shape[2:] in ((), (1,)) else None


def _channels_first(fields: Fields) -> Fields:
    """Put the axes in Network's order. The shape of the gain says what the other shapes mean."""
    arranged = dict(fields)
    if "transmitters" in fields:
        for key in {"attenuation", EXPONENT} & set(fields):
            arranged[key] = fields[key].squeeze()
        links = len(np.atleast_1d(fields["transmitters"]))
        channels = max(fields[key].size for key in {"attenuation", EXPONENT} & set(fields))
    else:
        key = "gain" if "gain" in fields else "gain_db"
        gain = np.atleast_2d(fields[key])
        if gain.ndim > 3 or gain.shape[0] != gain.shape[1]:
            movable = gain.ndim == 3 and gain.shape[1] == gain.shape[2]
            raise InputError(
                f"{key} is {_size(gain)}, but in a .mat file must be links x links x channels"
                + (f": use permute({key}, [2 3 1])" if movable else "")
            )
        arranged[key] = np.moveaxis(gain, 2, 0) if gain.ndim == 3 else gain
        links, channels = np.atleast_3d(gain).shape[1:]

    for key, array in fields.items():
        by_channel = key.startswith(("noise", "power_budget"))
        if not by_channel and not key.startswith("rate_target"):
            continue
        vector = _vector(array)
        if vector is not None and vector.size in (1, links):
            arranged[key] = vector
        elif by_channel and array.shape == (links, channels):
            arranged[key] = array.T
        else:
            full = f", or links x channels = {links} x {channels}" if by_channel else ""
            raise InputError(
                f"{key} is {_size(array)}, but must be a scalar, "
                f"or a vector with one value for each of the {links} links{full}"
            )
    return arranged


def in_matlab_terms(message: str) -> str:
    """Rewrite positions such as ``gain[2, 0, 1]`` as MATLAB has them: ``gain(1, 2, 3)``."""

    def rewrite(match: re.Match[str]) -> str:
        key, index = match[1], [int(i) + 1 for i in match[2].split(", ")]
        if key in ("transmitters", "receivers"):
            return f"{key}({index[0]}, {index[1] if index[1:] else ':'})"
        if len(index) == (3 if key.startswith("gain") else 2):
            index = [*index[1:], index[0]]
        return f"{key}({', '.join(map(str, index))})"

    message = message.replace("10**", "10.^").replace(")**2", ").^2")
    return re.sub(r"\b([a-z_]+)\[(\d+(?:, \d+)*)\]", rewrite, message)


def write(network: Network, file: BinaryIO) -> None:
    """Write level 5, which every MATLAB and Octave reads."""
    from scipy.io import savemat

    variables: dict[str, Any] = {
        "gain": np.moveaxis(network.gain, 0, 2),
        "noise": network.noise.T,
        "power_budget": network.power_budget.T,
        "rate_target": network.rate_target[:, None],
    }
    savemat(file, variables, do_compression=True)
