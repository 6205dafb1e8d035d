"""The stages of an estimate, called as `bftsym.estimate` is."""

import warnings

import bftsym
from bftsym.api.sources import events_of
from bftsym.readers.objects.trains import as_train
from bftsym.readers.window import asked_on, settle
from bftsym.runtime.settings import Settings


def estimate_rate(*arguments, **options):
    """A fit whose warnings are only in its `warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bftsym.AccuracyWarning)
        return bftsym.estimate(*arguments, **options)


def settled(times, t_start=None, t_stop=None, intervals=None, resolution=None):
    train = as_train(times)
    return settle(train, asked_on(train.clock, t_start, t_stop, intervals, resolution))


def observe(times, *arguments, **options):
    return events_of(settled(times, *arguments, **options), as_train(times), Settings()).observations()


def covers(fit, truth):
    """Whether the 95% band holds the true rate, at each output time."""
    low, high = fit.interval()
    return (low < truth) & (truth < high)
