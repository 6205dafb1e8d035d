import numpy as np
import pytest

from bftsym.readers.alignment import alignment_times


def rows(template, trials=range(1, 5), times=(0.1, 0.35, 0.4, 0.62, 0.7, 0.93)):
    return "".join(template.format(n=n, t=t + n / 1000, odd=n % 2) + "\n" for n in trials for t in times)


def test_each_event_keeps_its_trial_and_units_share_the_count(read_text):
    recording = read_text("unit,trial,time\n" + rows("a,{n},{t}") + "b,3,0.5\nb,1,0.2\n")
    assert recording["a"].trial.tolist() == np.repeat(range(4), 6).tolist()
    assert (recording["b"].trials, recording["b"].trial.tolist()) == (4, [2, 0])


def test_a_row_without_a_time_is_a_trial_without_events(read_text):
    train = read_text("trial,time\n" + rows("{n},{t}") + "5,\n6,NaN\n")["events"]
    assert (len(train), train.trials) == (24, 6)


def test_what_is_constant_within_a_trial_goes_to_its_table(read_text):
    train = read_text("trial,time,side,size\n" + rows("{n},{t},s{odd},{t}"))["events"]
    assert {name: own.tolist() for name, own in train.trial_table.items()} == {
        "trial": [1, 2, 3, 4],
        "side": ["s1", "s0", "s1", "s0"],
    }


@pytest.mark.parametrize("name", ["condition", "stimulus", "food"])
def test_numbers_that_restart_are_different_trials(read_text, name):
    train = read_text(f"{name},trial,time\n" + rows("b,{n},{t}") + rows("a,{n},{t}", [1, 2]))["events"]
    assert train.trials == 6 and train.trial_table[name][train.trial].tolist() == ["b"] * 24 + ["a"] * 12


def test_a_column_or_a_row_for_each_trial(read_text):
    for text, options in [
        ("trial 1,trial 2,trial 3\n0.1,,0.2\n0.5,,\n", {}),
        ("a,b,c\n0.1,,0.2\n0.5,,\n", {"layout": "trials"}),
        ("trial1,0.1,0.5\ntrial2\ntrial3,0.2\n", {"layout": "rows"}),
    ]:
        train = read_text(text, **options)["events"]
        assert (train.trials, train.trial.tolist(), train.times.tolist()) == (3, [0, 0, 2], [0.1, 0.5, 0.2])


def test_missing_numbers_count_only_if_empty_trials_are_likely(read_text):
    with pytest.warns(UserWarning, match=r"\(3, 6\) and count as trials with no events.*--trials 5"):
        assert read_text("trial,time\n1,0.9\n2,0.3\n4,0.6\n4,0.7\n5,0.1\n7,0.5\n")["events"].trials == 7
    with pytest.warns(UserWarning, match=r"\(2, 4, 6\) and are not counted.*--trials 7"):
        assert (
            read_text("trial,time\n" + rows("{n},{t}", [1, 3, 5, 7], np.linspace(0, 1, 30) ** 2))["events"].trials == 4
        )


def test_trials_on_one_clock_give_only_their_table(read_text):
    train = read_text("trial,time,cue_time\n1,100,50\n1,900,50\n2,1200,1050\n", time_unit="ms")["events"]
    assert (train.trials, train.trial, alignment_times("cue_time", train).tolist()) == (1, None, [0.05, 1.05])


def test_where_removes_trials_or_events(read_text):
    text = "trial,time,side\n" + rows("{n},{t},s{odd}")
    assert read_text(text, where="side == s1")["events"].trial_table["trial"].tolist() == [1, 3]
    assert read_text(text, where="0.1025 < time < 0.3")["events"].trials == 4


def test_a_missing_time_among_a_trials_events_is_a_fault(read_text):
    with pytest.raises(ValueError, match="line 26"):
        read_text("trial,time\n" + rows("{n},{t}") + "4,#DIV/0!\n")


def test_any_column_to_align_on_takes_the_files_unit_or_its_own(read_text):
    text = "trial,time,go,cue (s),contrast\n1,100,50,0.04,25\n1,900,50,0.04,25\n2,1200,1050,1.1,50\n"
    train = read_text(text, time_unit="ms")["events"]
    assert [alignment_times(name, train).tolist() for name in ("go", "cue (s)")] == [[0.05, 1.05], [0.04, 1.1]]
    assert train.trial_table["contrast"].tolist() == [25, 50]


def test_a_slip_in_a_condition(read_text):
    lines = [f"{n},{'left' if n % 2 else 'right'},{t}\n" for n in range(1, 7) for t in (0.1, 0.4, 0.9)]
    lines[7] = "3,Left,0.4\n"
    with pytest.warns(UserWarning, match='read "Left" as "left"'):
        train = read_text("trial,condition,time\n" + "".join(lines))["events"]
    assert train.trials == 6 and train.trial_table["condition"].tolist() == ["left", "right"] * 3
    with pytest.warns(UserWarning) as said:
        read_text("trial,condition,time\n" + "".join(lines).replace("Left", "lfet"))
    assert 'line 9, column "condition": "lfet" stands alone' in str(said[0].message)
