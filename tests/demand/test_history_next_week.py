"""Generated clusters in which things change. `benchmarks.next_week` runs enough of them to count the outliers."""

from statistics import median

from benchmarks.next_week import against_next_week, as_the_end_moves


def test_the_sized_peak_is_near_next_weeks_or_the_cause_is_named():
    outcomes = [against_next_week(seed) for seed in range(4)]
    assert all(outcome.ratio >= 0.95 or outcome.is_named for outcome in outcomes)
    assert median(outcome.ratio for outcome in outcomes) <= 1.05


def test_the_hour_at_which_a_steady_history_ends_hardly_moves_the_peak():
    peaks = as_the_end_moves(0, hours=43).sized
    assert max(peaks) <= 1.05 * min(peaks)
