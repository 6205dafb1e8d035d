import numpy as np
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import bftsym
from bftsym.display import figures
from bftsym.readers.clock import Clock

TIMES = np.sort(np.random.default_rng(3).uniform(0, 100, 1500))


def drawn(times, **options):
    fit = bftsym.estimate(times, **{"sigma": 0.02, "points": 50} | options)
    ax = Figure().subplots()
    assert fit.plot(ax) is ax
    ax.figure.draw_without_rendering()
    return fit, ax, {artist.get_label(): artist for artist in ax.get_children()}


def test_events_rate_band_and_gaps():
    fit, ax, parts = drawn(TIMES[::3], intervals=[[0, 40], [60, 90]], t_stop=100)
    assert parts["rate"].get_ydata().tolist() == fit.rate.tolist()
    assert set(parts["95% band"].get_paths()[0].vertices[:, 1]) == set(np.concatenate(fit.interval()))
    assert [segment[0, 0] for segment in parts["events"].get_segments()] == fit.events.tolist()
    assert [path.get_extents().intervalx.tolist() for path in parts["not observed"].get_paths()] == [
        [40, 60],
        [90, 100],
    ]
    assert ax.get_xlim() == (0, 100)


def test_many_events_become_a_strip_and_few_times_become_points():
    _, _, parts = drawn(TIMES, points=3)
    assert "event density" in parts and parts["rate"].get_linestyle() == "None"


def test_axes_have_units_or_dates():
    _, ax, _ = drawn(np.datetime64("2024-03-01") + (TIMES * 1e4).astype("m8[s]"), sigma=1e-4)
    assert dates.num2date(ax.get_xlim()[1]).strftime("%d %b") == "12 Mar"
    assert "05 Mar" in [label.get_text() for label in ax.get_xticklabels()] and ax.get_ylabel() == "rate (events/h)"
    _, ax, _ = drawn(TIMES + 3e8 + 7, t_start=3e8 + 7)
    assert ax.get_xlabel() == "time after 300,000,007" and "20" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_new_figure_has_sigmas_posterior(root):
    from matplotlib import pyplot

    fit = bftsym.estimate(bftsym.read(root / "examples/coal.csv"), sigma="max")
    rate, sigma = fit.plot().figure.axes
    assert (rate.get_xlabel(), rate.get_ylabel()) == ("year", "rate (events/year)")
    assert (
        sigma.lines[0].get_ydata().tolist() == fit.plot_sigma().lines[0].get_ydata().tolist() == list(fit.sigma_density)
    )
    pyplot.close("all")


@pytest.mark.parametrize("count", [2, figures.MOST_ROWS + 1])
def test_labels_are_never_tex(tmp_path, count):
    fit = bftsym.estimate(TIMES, sigma=0.02, points=50)
    rows = {rf"$\nosuch{{{n}$": figures.Row({r"$\other{$": fit}, Clock()) for n in range(count)}
    figures.save(tmp_path / "a.svg", rows, 0.95, "svg")
    assert r"$\nosuch{1$" in (tmp_path / "a.svg").read_text()


def test_a_raster_and_a_history_and_labels_that_neither_meet_nor_leave_the_page():
    trials = [bftsym.simulate(0, 10, 5, seed, burst_size=2).events for seed in range(6)]
    fit, figure = bftsym.psth(trials, window=(0, 5), history=True, points=50), Figure()
    figures.draw_fits(figure, {f"unit {n}": figures.Row({None: fit}, Clock()) for n in range(3)}, 0.95)
    figure.draw_without_rendering()
    raster = next(ax for ax in figure.axes if ax.get_ylabel() == "trial")
    rows = np.array([segment[:, 1].mean() for segment in raster.collections[0].get_segments()])
    assert np.bincount(np.rint(rows).astype(int)).tolist() == [0, *map(len, trials)]
    boxes = [ax.yaxis.label.get_window_extent() for ax in figure.axes]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert fit.plot_history(Figure().subplots()).lines[0].get_xdata().tolist() == fit.history.lags.tolist()
    with pytest.raises(ValueError, match="no history"):
        drawn(TIMES)[0].plot_history()


def test_counts_stand_under_the_curve_as_rates():
    fit = bftsym.estimate_counts([4, np.nan, 9], [0, 2, 3, 6], [1, 1, 3], sigma=0.1)
    bars = next(part for part in fit.plot(Figure().subplots()).collections if part.get_label() == "counts")
    assert [path.get_extents().bounds for path in bars.get_paths()] == [(0, 0, 2, 4), (2, 0, 1, 0), (3, 0, 3, 3)]


def test_axes_that_share_y_keep_both_fits_in_view():
    from matplotlib.figure import Figure

    first, second = Figure().subplots(1, 2, sharey=True)
    for ax, count in ((first, 400), (second, 40)):
        bftsym.estimate(np.linspace(0, 10, count), 0.1).plot(ax)
    assert first.get_ylim()[1] > 40
