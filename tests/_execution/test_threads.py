import threading

import pytest

from sklearn_ecgmorph._execution.threads import in_threads


def test_results_keep_their_order_and_calls_may_nest():
    table = in_threads(lambda i: in_threads(lambda j: 10 * i + j, range(4), 3), range(5), 3)
    assert table == [[10 * i + j for j in range(4)] for i in range(5)]


def test_items_really_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=30)
    assert sorted(in_threads(lambda _: meeting.wait(), range(3), 3)) == [0, 1, 2]


def test_the_error_of_the_first_bad_item_is_raised():
    with pytest.raises(ValueError, match="'b'"):
        in_threads(int, ["1", "b", "3", "d"], 2)
