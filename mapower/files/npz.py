"""NumPy's ``.npz``: a zip archive of arrays, laid out as in Network."""

import io
import math
import zipfile
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from mapower.files.keys import QUANTITIES
from mapower.files.quantities import Fields
from mapower.files.stored import Stored, read_workspace, reporting_damage
from mapower.network import Network
from mapower.validation import MAX_GAINS, InputError

LONGEST_HEADER = 10_000


def _inspect(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Stored:
    name = member.filename.removesuffix(".npy")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is not compressed as NumPy does it: use numpy.savez_compressed")
    with archive.open(member) as stream:
        head = io.BytesIO(stream.read(LONGEST_HEADER))
    first_version = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        head
    )
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded, because they can run "
            "code. Save it as numpy.array(..., dtype=float), with rows of equal length"
        )
    is_text = dtype.kind == "U" and math.prod(shape) * dtype.itemsize <= MAX_GAINS
    if dtype.kind not in "biufc" and not is_text:
        raise InputError(f"{name} has the type {dtype}, but must hold numbers")

    def read() -> np.ndarray:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    return Stored(shape, read)


def read(file: BinaryIO) -> Fields:
    """Read the network's arrays, and never unpickle."""
    with reporting_damage(".npz archive"), zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        advice = ", by name, as in numpy.savez(path, gain=..., noise=...)"
        return read_workspace(list(members), lambda name: _inspect(archive, members[name]), advice)


def write(network: Network, file: BinaryIO) -> None:
    """Write the four arrays at their full shapes."""
    np.savez_compressed(file, **{key: getattr(network, key) for key in QUANTITIES})
