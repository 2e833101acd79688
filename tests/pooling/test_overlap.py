"""Results that may not be pooled as they stand."""

import pytest
from support import spec

from casecohort_cli import DataError, fit, pool


def test_a_study_is_not_pooled_with_its_own_subgroup(study):
    whole = fit(study(spec()))
    part = fit(study(spec(subgroup="centre == 'east'")))
    with pytest.raises(DataError, match="subgroup of the other"):
        pool([whole, part])


def test_pooling_says_when_follow_up_is_cut_differently(study):
    east = fit(study(spec(subgroup="centre == 'east'")))
    others = fit(study(spec(subgroup="centre != 'east'", time={"lag": 1})))
    assert "pooled_follow_ups_differ" in [one.code for one in pool([east, others]).notices]
