import numpy as np

from bftsym.display.results import joined


def test_arrow_spells_each_float_as_python_does():
    rng = np.random.default_rng(0)
    edges = [
        0,
        1,
        100,
        0.5,
        1e-4,
        9.999999999999999e-5,
        1e-7,
        999999999.5,
        1e9,
        1e15 + 0.5,
        1e16,
        5e-324,
        np.inf,
        np.nan,
    ]
    drawn = rng.normal(size=30_000) * 10 ** rng.uniform(-9, 18, 30_000)
    values = np.r_[edges, drawn, drawn.round(3), drawn.astype(np.float32), 2.0 ** np.arange(-40, 40)]
    rows = np.column_stack([values, -values, rng.permutation(values)])
    assert joined(rows) == [",".join(map(repr, row)) for row in rows.tolist()]
