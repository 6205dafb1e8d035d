"""The integrands of Eqs. (14) and (16) on the main example, from the paper's own formulas for J and K."""

import numpy as np
from matplotlib.figure import Figure

from bftsym.generated.kernels import k_2_1_1, k_2_1_2
from bftsym.generated.shape import cumulants_of_shape
from bftsym.runtime.arrays import Floats
from bftsym.validation.claims import Claim
from bftsym.validation.examples import chosen_records
from bftsym.validation.run import Run
from bftsym.validation.theory import centred_grid

PANEL_SPACING = 0.04
PANEL_RADIUS, SMOOTHER_RADIUS = 100, 250  # samples on each side of 0
SUM_TOLERANCE = 0.01  # relative to ∫|integrand|, for sums at PANEL_SPACING across the kernels' kinks

_nodes, _weights = np.polynomial.legendre.leggauss(300)
K, DK = np.sinh(8 * (_nodes + 1)), 8 * np.cosh(8 * (_nodes + 1)) * _weights  # ∫₀^∞ dk, with k = sinh u


def k_one(z: Floats | float, other: Floats | float) -> Floats:
    """K⁽¹⁾/ν³, the supplement's integral."""
    z, other = np.asarray(z)[..., None], np.asarray(other)[..., None]
    decay = np.exp(-(np.abs(z - other) + np.abs(z)) * np.sqrt(2 + K**2))
    return 4 / np.pi * (np.cos(K * other) * decay / ((1 + K**2) * (2 + K**2))) @ DK


def k_two(z: Floats | float, other: Floats | float, sine: bool = True) -> Floats:
    """K⁽²⁾/ν³. Without `sine` it is the supplement's last formula."""
    z, other = np.asarray(z)[..., None], np.asarray(other)[..., None]
    root, d = np.sqrt(1 + 1j * K), np.abs(z - other)
    p, q = root.real, root.imag
    decay = np.exp(-(d + np.abs(z) + np.abs(other)) * p) * np.cos((np.abs(z) - np.abs(other)) * q)
    return 2 / np.pi * (decay * (q * np.cos(d * q) + sine * p * np.sin(d * q)) / (K * (1 + K**2))) @ DK


def integrands(run: Run) -> list[Claim]:
    (record,) = chosen_records(run, 1)
    samples = record.phi(centred_grid(PANEL_RADIUS + 2 * SMOOTHER_RADIUS, PANEL_SPACING))
    z = centred_grid(PANEL_RADIUS, PANEL_SPACING)
    panels = _panels(z, samples)
    run.draw("kernel_integrands", 13, 7.5, lambda figure: _paint(figure, z, panels))

    totals = np.array([values.sum() * PANEL_SPACING**values.ndim for values in panels.values()])
    sizes = np.array([np.abs(values).sum() * PANEL_SPACING**values.ndim for values in panels.values()])
    generated = (
        cumulants_of_shape(record.nu, samples, PANEL_SPACING) - cumulants_of_shape(record.nu, [0.0], PANEL_SPACING)
    ) / record.nu
    claims = []
    for name, theory, signs in (
        ("Eq. (16)'s three integrals, over ν", generated[0], np.array([0, -1, 1, 0, 0, -1]) / 2),
        ("Eq. (14)'s integrals of J, K⁽¹⁾ and K⁽²⁾, over ν", generated[1], np.array([1, 0, 0, 1, 1, 0])),
    ):
        claims.append(Claim(name, theory, signs @ totals, 0, SUM_TOLERANCE * np.abs(signs) @ sizes))
    return claims + _sine_term(-0.5, 0.5)


def _sine_term(z: float, other: float) -> list[Claim]:
    """K⁽²⁾ by quadrature, against what the derived K leaves for it."""
    theory = float(4 * k_2_1_2(z, other) - (k_one(z, other) + k_one(other, z)) / 2)
    return [
        Claim("K⁽²⁾(−τ/2, τ/2)/ν³ with the sine term", theory, float(k_two(z, other)), 0, 1e-9),
        Claim("the supplement's K⁽²⁾, without it", theory, float(k_two(z, other, sine=False)), 0, 1e-9, wrong=True),
    ]


def _panels(z: Floats, samples: Floats) -> dict[str, Floats]:
    """Each integrand over ν, in z and φ, where the bar is the average under exp(−|z|)/2."""
    smoothing = np.exp(-np.abs(centred_grid(SMOOTHER_RADIUS, PANEL_SPACING)))
    smoothing /= smoothing.sum()
    phi, smooth = samples[SMOOTHER_RADIUS:-SMOOTHER_RADIUS], np.convolve(samples, smoothing, "valid")
    shifted, shifted_smooth = (np.lib.stride_tricks.sliding_window_view(f, z.size) for f in (phi, smooth))
    here, j = shifted[SMOOTHER_RADIUS], k_2_1_1(z)
    return {
        r"$J\,f$": j * here,
        r"$J\,\bar f$": j * shifted_smooth[SMOOTHER_RADIUS],
        r"$J\ \overline{f_0\,(\bar f - f/\alpha)}$": j
        * ((smoothing * shifted[:, PANEL_RADIUS]) @ (shifted_smooth - shifted)),
        r"$K^{(1)} f\,f$": np.array([k_one(point, z) for point in z]) / 4 * np.outer(here, here),
        r"$K^{(2)} f\,f$": np.array([k_two(point, z) for point in z]) / 4 * np.outer(here, here),
        r"$K\ \overline{f\,f}$": k_2_1_2(z[:, None], z) * ((shifted.T * smoothing) @ shifted),
    }


def _paint(figure: Figure, z: Floats, panels: dict[str, Floats]) -> None:
    for axes, (title, values) in zip(figure.subplots(2, 3).flat, panels.items(), strict=True):
        if values.ndim == 1:
            axes.plot(z, values, "k")
            axes.fill_between(z, values, color="0.85")
        else:
            limit = np.abs(values).max()
            figure.colorbar(axes.pcolormesh(z, z, values.T, cmap="RdBu_r", vmin=-limit, vmax=limit))
            axes.set(ylabel="t′/τ", ylim=(-3, 3))
        axes.set(xlabel="t/τ", title=title, xlim=(-3, 3))
    figure.suptitle("The integrands of the shape corrections on the curve of ml_curve.png, in units of ν, α and τ")
