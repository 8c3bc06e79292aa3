import numpy as np
import pytest

from mapower import Network


@pytest.fixture
def lopsided():
    """Make a network whose entries all differ, so that any swap of axes changes it."""

    def make(links, channels):
        m, l, j = np.indices((channels, links, links))
        gain = (100 * m + 10 * l + j + 1) / 1024
        noise = (10 * m + l + 1)[..., 0] / 64
        budget = noise * 128
        budget[-1, 0] = np.inf
        return Network(gain, noise, budget, (np.arange(links) + 1) / 4)

    return make
