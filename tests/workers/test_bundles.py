"""Bundles deal out every item once, in order, and never starve a worker."""

import pytest

from rocnreg._parallel.bundles import Bundles


def dealt(count, workers, seconds):
    bundles, found = Bundles(range(count)), []
    while bundle := bundles.take(workers):
        found.append(bundle)
        bundles.timed(len(bundle), seconds * len(bundle))
    return found


@pytest.mark.parametrize("seconds", [0.0, 0.004, 1.0])
@pytest.mark.parametrize("workers", [1, 2, 7])
@pytest.mark.parametrize("count", [0, 1, 9, 500])
def test_each_item_once_and_the_last_ones_singly(count, workers, seconds):
    found = dealt(count, workers, seconds)
    assert [item for bundle in found for item in bundle] == list(range(count))
    assert all(len(bundle) == 1 for bundle in found[:1] + found[-2 * workers :])


@pytest.mark.parametrize(("seconds", "largest"), [(0.0, 16), (0.004, 12), (0.03, 1)])
def test_only_quick_items_are_bundled(seconds, largest):
    assert max(map(len, dealt(500, 2, seconds))) == largest


def test_a_few_chains_never_share_a_worker():
    bundles = Bundles([])
    bundles.timed(1, 0.0)
    bundles.add("abcd")
    assert [bundles.take(2) for _ in range(5)] == [["a"], ["b"], ["c"], ["d"], []]
