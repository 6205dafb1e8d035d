"""What the experiments of one validation share: its size, its seed, and where its figures go."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from zlib import crc32

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from tqdm import tqdm

from bftsym.files import whole_file
from bftsym.runtime.observations.events import Events

Item = TypeVar("Item")


@dataclass(frozen=True)
class Run:
    effort: float = 1.0
    seed: int = 0
    figures: Path | None = None
    progress: bool = False
    neurons: Mapping[str, Events] = field(default_factory=dict)  # by name; without any, one is simulated

    def size(self, full: int, least: int = 1000) -> int:
        """How many draws or records to use, out of `full` at effort 1."""
        return max(round(full * self.effort), least)

    def generator(self, name: str) -> np.random.Generator:
        """A stream that depends on the seed and the name alone, so an experiment run by itself gives the same rows."""
        return np.random.default_rng([self.seed, crc32(name.encode())])

    def track(self, items: Iterable[Item], what: str) -> Iterable[Item]:
        """A progress bar, on a terminal."""
        return tqdm(items, desc=what, leave=False, disable=None if self.progress else True)

    def draw(self, name: str, width: float, height: float, paint: Callable[[Figure], object]) -> None:
        """Paint and save a figure of this size in inches, if figures are wanted."""
        if self.figures is not None:
            figure = Figure(figsize=(width, height), layout="constrained")
            paint(figure)
            with whole_file(self.figures / f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=130)


def mark_values(axes: Axes, values: Iterable[float]) -> None:
    """Ticks at these values alone, in place of a logarithmic axis's crowded ones."""
    ticks = list(values)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([], minor=True)
