"""The paper's EBR mode: the peak of a kernel density with the bandwidth of Sheather and Jones (1991).

The authors take it from the R package bayestestR. For a horseshoe's sharp peak at 0 this bandwidth is much
narrower than Silverman's, which the ABR modes use.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq
from scipy.special import eval_hermitenorm

from remcompanion.inference.summary import quantile

_GRID_POINTS = 1024


def mode(ordered: np.ndarray) -> float:
    """The highest of 1,024 points from the smallest draw to the largest."""
    if not quantile(ordered, 0.75) > quantile(ordered, 0.25):
        return float(quantile(ordered, 0.5))
    counts, spacing = _binned(ordered)
    density = gaussian_filter1d(counts, bandwidth(ordered) / spacing, mode="constant")
    return float(ordered[0] + spacing * np.argmax(density))


def bandwidth(ordered: np.ndarray) -> float:
    """Solve h⁵ = 1 / (2 √π n ∫f″²), with the integral estimated at a pilot bandwidth that follows h."""
    n, (counts, spacing) = len(ordered), _binned(ordered)
    pairs, gaps = np.correlate(counts, counts, "full"), spacing * np.arange(1 - len(counts), len(counts))

    def roughness(derivative: int, pilot: float) -> float:
        z = gaps / pilot
        kernel = (-1) ** derivative * eval_hermitenorm(2 * derivative, z) * np.exp(-(z**2) / 2)
        return pairs @ kernel / (np.sqrt(2 * np.pi) * n * (n - 1) * pilot ** (2 * derivative + 1))

    scale = min(ordered.std(ddof=1), (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / 1.349)
    ratio = roughness(2, 1.24 * scale * n ** (-1 / 7)) / roughness(3, 1.23 * scale * n ** (-1 / 9))

    def excess(h: float) -> float:
        return (2 * np.sqrt(np.pi) * n * roughness(2, 1.357 * (ratio * h**5) ** (1 / 7))) ** -0.2 - h

    # Below the spacing of the grid a bandwidth smooths nothing, so the search stops there.
    narrowest = spacing / 2
    return brentq(excess, narrowest, 1000 * spacing) if excess(narrowest) > 0 else narrowest


def _binned(ordered: np.ndarray) -> tuple[np.ndarray, float]:
    spacing = (ordered[-1] - ordered[0]) / (_GRID_POINTS - 1)
    return np.bincount(np.rint((ordered - ordered[0]) / spacing).astype(int)).astype(float), spacing
