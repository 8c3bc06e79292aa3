"""Networks on disk: TOML, JSON, NumPy's ``.npz`` and MATLAB's ``.mat``.

Each format's module has ``read``, which gives the file's keys as arrays in the order of axes that
Network uses, and ``write``. :mod:`mapower.files.quantities` turns those keys into a Network.
"""

import errno
import os
import stat
import warnings
from pathlib import Path

from mapower.files import matlab, npz, text
from mapower.files.atomic import replacing
from mapower.files.quantities import doubts, to_network
from mapower.network import Network
from mapower.validation import InputError

__all__ = ["load", "save"]

_FORMATS = {
    ".toml": (text.read_toml, text.write_toml),
    ".json": (text.read_json, text.write_json),
    ".npz": (npz.read, npz.write),
    ".mat": (matlab.read, matlab.write),
}


def _locate(path: str | os.PathLike[str]) -> tuple[Path, str]:
    """The path, and the format that its extension names."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}, but must be the name of a file")
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_FORMATS)}")
    return path, path.suffix.lower()


def load(path: str | os.PathLike[str]) -> Network:
    """Read a network from a ``.toml``, ``.json``, ``.npz`` or ``.mat`` file.

    The keys are those of :class:`Network`, or ``gain_db``, ``noise_dbm``, ``power_budget_dbm``
    and ``rate_target_bits``. In place of gains a file may give ``transmitters``, ``receivers``,
    ``attenuation`` and ``path_loss_exponent``. A ``.mat`` file has the channel as its last axis.

    Raises
    ------
    InputError
        If the file is not a network. The message names the file, the key and the position.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If the gains look like path losses.
    """
    path, extension = _locate(path)
    read, _ = _FORMATS[extension]
    as_written = matlab.in_matlab_terms if extension == ".mat" else str
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("this is not an ordinary file")
        with path.open("rb") as file:
            if not file.peek(1):
                raise InputError("the file is empty")
            fields = read(file)
        network = to_network(fields)
    except InputError as error:
        raise InputError(f"{path}: {as_written(str(error))}") from None
    for doubt in doubts(fields, network):
        warnings.warn(f"{path}: {as_written(doubt)}", stacklevel=2)
    return network


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network, in linear units, in the format that the extension names.

    :func:`load` gives back exactly the same numbers. An existing file is replaced only once the
    new one is complete.
    """
    if not isinstance(network, Network):
        raise InputError(
            f"network is a {type(network).__name__}, but must be a Network: "
            "the call is save(network, path)"
        )
    path, extension = _locate(path)
    _, write = _FORMATS[extension]
    with replacing(path) as file:
        write(network, file)
        if extension in (".toml", ".json") and file.tell() > text.MAX_BYTES:
            raise OSError(errno.EFBIG, "too large to load again as text: use .npz", str(path))
