"""No method looks fast because it failed, or ran, on other instances than the rest."""

import numpy as np
import pandas as pd

from chorebench.bench.report import figures

SIZES = [4, 8, 16]


def runs_of(**seconds_by_method):
    """Each method has a time on each of three instances, or a status and a time, or None."""
    rows = []
    for method, own in seconds_by_method.items():
        for draw, entry in enumerate(own):
            if entry is None:
                continue
            status, seconds = entry if isinstance(entry, tuple) else ("feasible", entry)
            row = {"method": method, "algorithm": method, "status": status, "seconds": seconds}
            row |= {"instance": f"i{draw}", "draw": draw, "agents": 2, "items": SIZES[draw]}
            rows.append(row | {"gap": 0.1 * draw if status == "feasible" else None})
    return pd.DataFrame(rows).assign(fairness="eq1", kind="chores")


def test_a_method_that_times_out_on_the_largest_instance_does_not_look_faster():
    runs = runs_of(quick=[1, 2, 20], slow=[3, 6, ("timeout", 30)])
    (axes,) = figures.gap_against_time(runs).axes
    assert [tuple(line.get_xydata()[0]) for line in axes.lines] == [(1.5, 0.05), (4.5, 0.05)]
    assert "on 2 of 3 instances" in axes.get_xlabel()


def test_a_repeat_that_times_out_counts_with_its_time():
    first = runs_of(steady=[2], lucky=[1])
    second = runs_of(steady=[2], lucky=[("timeout", 9)])
    (axes,) = figures.gap_against_time(pd.concat([first, second], ignore_index=True)).axes
    assert [line.get_xdata()[0] for line in axes.lines] == [2, 5]


def test_a_crash_is_no_quick_answer():
    runs = runs_of(sound=[1, 2, 3], brittle=[1, ("error", 0.001), ("timeout", 0.002)])
    sound, brittle = figures.time_against_size(runs).axes[0].lines
    assert list(sound.get_ydata()) == [1, 2, 3]
    assert np.array_equal(brittle.get_ydata(), [1, np.nan, np.nan], equal_nan=True)


def test_at_one_size_the_methods_are_timed_on_the_same_instances():
    runs = runs_of(general=[1, 2, 50], for_pairs=[1, 3, None])
    runs.loc[runs["instance"] == "i2", ["agents", "items"]] = [4, 4]  # It has the size of i1.
    lines = figures.time_against_size(runs).axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == [[1, 2], [1, 3]]


def test_answers_that_were_made_elsewhere_are_not_timed():
    runs = runs_of(**{"one": [1, 2, 3], "other": [2, 3, 4], "answers:mine": [0.001] * 3})
    for draw in (figures.gap_against_time, figures.time_against_size):
        assert [text.get_text() for text in draw(runs).legends[0].get_texts()] == ["one", "other"]
