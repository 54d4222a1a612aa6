"""What the samplers cost, and whether they settled."""

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from rembook import spotify, style
from rembook.spotify import Analysis
from rembook.spotify_claims import PAPER_SECONDS


def times(results: Analysis) -> pd.DataFrame:
    fits = results.fits.xs("all")
    columns = {
        "Our processor time (s)": fits["cpu_seconds"],
        "Our elapsed time (s)": fits["wall_seconds"],
        "The paper's time (s)": fits.index.map(PAPER_SECONDS),
    }
    return pd.DataFrame(columns).rename(spotify.LABELS).rename_axis("Model")


def diagnostics(results: Analysis) -> pd.DataFrame:
    """The worst value over all terms, for each sampler on all events."""
    by_model = results.estimates.xs("all").drop("mle", level="model").groupby("model", sort=False)
    columns = {
        "Draws": results.fits.xs("all")["draws"].drop("mle").astype(int),
        "Largest R-hat": by_model["r_hat"].max(),
        "Smallest bulk ESS": by_model["ess_bulk"].min().astype(int),
        "Smallest tail ESS": by_model["ess_tail"].min().astype(int),
    }
    return pd.DataFrame(columns).rename(spotify.LABELS).rename_axis("Model")


def traces(results: Analysis) -> Figure:
    """The density and the trace of each of EBR's chains."""
    by_term = results.traces["value"].groupby("term", sort=False)
    figure, axes = plt.subplots(len(by_term), 2, figsize=(style.WIDTH, 1.8 * len(by_term)), squeeze=False)
    for (term, values), (density, trace) in zip(by_term, axes, strict=True):
        chains = values.droplevel("term").unstack("draw").to_numpy()
        shades = sns.blend_palette(["#00382A", style.MODEL_COLOURS["ebr_hs"], "#8FD9C4"], len(chains))
        for draws, shade in zip(chains, shades, strict=True):
            sns.kdeplot(x=draws, cut=0, color=shade, ax=density)
            trace.plot(draws, color=shade, alpha=0.7, linewidth=0.7)
        density.set(xlabel=term, ylabel="Density", yticks=[])
        trace.set(xlabel="Draw, after thinning", ylabel="Coefficient")
    return figure
