import io

import numpy as np
import pytest

from mapower import InputError, Solution, Status
from mapower.plots import plot_allocation

pytestmark = pytest.mark.filterwarnings("error")


def drawn(power, rate):
    figure = plot_allocation(Solution(Status.FEASIBLE, power, rate, power.sum()))
    figure.savefig(io.BytesIO(), dpi=30)
    return figure.axes


@pytest.mark.parametrize("channels", [1, 3, 256])
def test_each_link_has_a_row_of_its_powers_and_rates(channels):
    power, rate = np.random.default_rng(0).uniform(1, 2, (2, channels, 2))
    for axes, values in zip(drawn(power, rate)[2:], (power[:, 1], rate[:, 1]), strict=True):
        bars = axes.patches
        heights = bars[0].get_data().values if channels == 256 else [b.get_height() for b in bars]
        np.testing.assert_array_equal(heights, values)
        assert len(axes.get_xticks()) < 12


def test_many_links_share_a_map_with_unused_channels_blank():
    power, rate = np.random.default_rng(0).uniform(1, 2, (2, 256, 20))
    power[5, 3] = rate[5, 3] = 0
    for axes, values in zip(drawn(power, rate)[:2], (power, rate), strict=True):
        shown = axes.images[0].get_array()
        assert np.argwhere(shown.mask).tolist() == [[3, 5]]
        np.testing.assert_array_equal(shown.filled(0), values.T)


def test_a_faint_power_that_carries_rate_stays_visible():
    axes = drawn(np.array([[1e-9], [1e-3], [0]]), np.array([[1.0], [1], [0]]))[0]
    assert axes.get_yscale() == "log"
    assert axes.get_ylim()[0] < 1e-9


@pytest.mark.parametrize("links", [1, 9])
def test_an_idle_network_can_be_drawn(links):
    assert drawn(np.zeros((2, links)), np.zeros((2, links)))[0].get_ylabel().startswith("Link")


def test_no_allocation_is_refused():
    with pytest.raises(InputError, match="status is infeasible"):
        plot_allocation(Solution(Status.INFEASIBLE))
