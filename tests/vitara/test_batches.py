import gc

import pytest

from vitara.batches import fewer_garbage_collections


def test_collections_stay_rare_until_the_last_of_overlapping_batches_ends_even_by_failing():
    usual = gc.get_threshold()

    @fewer_garbage_collections
    def long_batch():
        with fewer_garbage_collections:
            pass
        assert gc.isenabled()
        raise ValueError(gc.get_threshold()[0] > usual[0])

    with pytest.raises(ValueError, match="True"):
        long_batch()
    assert gc.get_threshold() == usual
