# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The model and the methods
#
# This chapter follows section 2 of the paper. It works one relational event model (REM) through by hand,
# shows what a shrinkage prior does to an estimate, and then fits one history in the paper's four ways. That
# history is simulated, so we know the right answer.

# %% tags=["parameters"]
n_actors = 12  # members of the simulated crew
n_events = 200  # calls to fit the models to
effects = {}  # true effects to change or add, such as {"psABBA": 0, "otp": 0.3}
terms = None  # candidate terms to fit beside the real ones; None is a broad set
global_scale = 0.2  # the priors' global scale, in the two figures that draw them
threshold = 0.1  # the smallest posterior mean, median or mode that selects a term
alpha = 0.05  # significance level of the p-value criterion
level = 0.95  # level of the intervals
draws = 2000  # posterior draws in each of four chains
nuts = False  # whether to sample the PyMC model too, which takes a few minutes
seed = 1  # fixes the history and every draw

# %%
import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.patches import Rectangle
from scipy.special import xlogy

from rembook import forests, page, style, words

run = page.begin("02_methodology", globals())

# %% [markdown]
# ## A REM by hand
#
# Four people share a radio channel. P and Q work on deck, and R and S in the engine room. These are their
# first six calls. Cover up the last one for now.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

four = pd.DataFrame({"name": list("PQRS")})
four["team"] = ["deck", "deck", "engine", "engine"]

six_calls = pd.DataFrame({"time": [0.5, 0.8, 1.6, 2.0, 2.3, 2.5]})
six_calls["sender"] = list("PQRPPR")
six_calls["receiver"] = list("QPSQRP")

# %%
page.table(six_calls.head(5), "The first five calls. Time is in minutes.", name="method-five-calls", digits=1)

# %% [markdown]
# ### Who calls next, and when?
#
# Any of the twelve *dyads*, the ordered pairs of a sender $s$ and a receiver $r$, could be next. Together
# they are the *risk set*. A REM {cite:p}`Butts2008` gives each dyad a *rate*: the number of events per
# minute that we expect from it, as things stand. The log of the rate is a linear regression,
#
# $$\log \lambda(s, r, t) = \beta_0 + \beta_1 x_1(s, r, t) + \dots + \beta_p x_p(s, r, t).$$
#
# The predictors $x$ are called *statistics*, and $\beta_0$ is the *baseline*. We take three statistics, and
# for now we simply choose their coefficients:
#
# - `inertia`: how often $s$ has called $r$ so far;
# - `psABBA`: 1 if this call would answer the last one (A called B, now B calls A);
# - `same_team`: 1 if the two work together.
#
# `rc.statistics` gives their values for every dyad at every step. The rates are then one line.

# %% tags=["show-input"]
three_terms = ["inertia:raw", "psABBA", "same_team"]  # ":raw" keeps a count
steps = rc.statistics(six_calls, four, three_terms)

beta = pd.Series({"baseline": -2, "inertia:raw": 0.3, "psABBA": 2, "same_team": 0.7})
steps["rate"] = np.exp(steps[beta.index] @ beta)
now = steps.query("step == 6")  # after five calls

# %%
titles = {name: f"{name}\ncoefficient {size:g}" for name, size in beta.drop("baseline").items()}
titles["rate"] = "rate\nevents per minute"
figure, axes = plt.subplots(1, 4, figsize=(style.WIDTH, 2.7))
for ax, (name, title) in zip(axes, titles.items(), strict=True):
    sns.heatmap(
        now.pivot(index="sender", columns="receiver", values=name),
        ax=ax,
        annot=True,
        fmt=".2f" if name == "rate" else ".0f",
        cmap=sns.light_palette(style.SKY if name == "rate" else style.GREY, as_cmap=True),
        vmin=0,
        cbar=False,
        linewidths=1,
        square=True,
        annot_kws={"size": 8.5, "color": "black"},
    )
    ax.add_patch(Rectangle((0, 2), 1, 1, fill=False, edgecolor=style.VERMILION, linewidth=2, clip_on=False))
    ax.set(title=title, xlabel="Receiver", ylabel="Sender" if ax is axes[0] else "")
    ax.tick_params(labelrotation=0, pad=-2)
    ax.grid(False)
page.figure(
    figure,
    "The three statistics after five calls, and the rates that they give. The frame marks R → P, the answer "
    "to the last call.",
    alt="Four tables of senders by receivers: three of statistics and one of rates. R to P has the highest "
    "rate.",
    name="method-rates",
)
own, total = now.query("observed == 1")["rate"].item(), now["rate"].sum()
baseline, answer = beta["baseline"], beta["psABBA"]

# %%
page.say(f"""
    A dyad whose statistics are all 0 has the rate $e^{{{baseline:g}}} = {np.exp(baseline):.2f}$. Each unit of a
    statistic multiplies that by $e^\\beta$, so an answer is $e^{{{answer:g}}} = {np.exp(answer):.1f}$ times
    as likely as the same call out of the blue. **Read every coefficient this way: as the log of a rate
    ratio.**

    Now picture the twelve dyads in a race, each at its own rate. The rates add up to {total:.2f}, and that
    sum settles both questions.

    - **When?** The wait is exponentially distributed, with mean 1 / {total:.2f} = {1 / total:.2f} minutes.
    - **Who?** A dyad's chance is its share of the sum. For R → P that is {own:.2f} / {total:.2f} =
      {own / total:.0%}.

    R does answer. The statistics are brought up to date, and a new race begins.
""")

# %% [markdown]
# ### The likelihood
#
# Multiply the density of the wait $\Delta_m$ by the chance of the dyad that won, take logs, and add up over
# the $M$ events:
#
# $$\ell(\beta) = \sum_{m=1}^{M} \Big[ \log \lambda(s_m, r_m, t_m) -
# \Delta_m \sum_{s, r} \lambda(s, r, t_m) \Big].$$
#
# The first part rewards a high rate for the event that happened. The second charges for all the events
# that the model expected during the wait. In pandas:


# %% tags=["show-input"]
def log_likelihood(rows, beta):
    log_rate = rows[beta.index] @ beta
    reward = rows["observed"] @ log_rate
    charge = rows["wait"] @ np.exp(log_rate)
    return reward - charge


# %%
happened = steps.query("observed == 1").set_index("step").rename_axis("event")
shares = pd.DataFrame(
    {"dyad": happened["sender"] + " → " + happened["receiver"], "its rate": happened["rate"]}
)
shares["all rates"], shares["wait"] = steps.groupby("step")["rate"].sum(), happened["wait"]
shares["log(its rate) − wait × all rates"] = [log_likelihood(rows, beta) for _, rows in steps.groupby("step")]
page.table(shares, "What each of the six calls adds to the log-likelihood.", name="method-likelihood")

# %%
page.say(f"""
    The last column adds up to {words.number(log_likelihood(steps, beta), 3)}. The *maximum likelihood estimate*
    (MLE) is the $\\beta$ that makes this number as large as it can be, and `rc.fit` finds it.
""")

# %% tags=["show-input"]
tiny = rc.fit(six_calls, four, three_terms, method="mle", ordinal=False, progress=False)
at_best = log_likelihood(steps, tiny.summary()["estimate"])

# %%
assert abs(at_best - tiny.maximum_likelihood["log_likelihood"]) < 1e-8
page.say(f"""
    At its estimate our function gives {words.number(at_best, 3)}, the very number that `rc.fit` reports,
    although it never builds the table. Those few lines are the whole model. The warning is right, though: six
    calls show how the model works, and are too few to learn its coefficients from.
""")

# %% [markdown]
# ## Too many candidates
#
# In a real study nobody tells us which statistics matter, and there are [dozens](../docs/terms.md). So let us
# simulate a larger crew from a few real effects, and fit a model with many more.

# %% tags=["show-input"]
from rembook import crew

actors = crew.members(n_actors, seed)  # their team, room and experience
true_effects = {"baseline": -5, "inertia": 0.2, "psABBA": 2.5}
true_effects |= {"same_team": 1, "send_experience": 0.3} | effects
all_calls = rc.simulate(true_effects, actors, n_events + 1000, seed=seed)
calls = all_calls.head(n_events)  # the last 1,000 are kept for a test

candidates = crew.candidate_terms(terms, true_effects)  # a list of names
rule = {"threshold": threshold, "alpha": alpha, "level": level, "progress": False}
mle = rc.fit(calls, actors, candidates, method="mle", ordinal=False, **rule)

truth = crew.true_coefficients(true_effects, mle.summary().index)
is_real = truth.drop("baseline") != 0

# %%
real, null = is_real.index[is_real], is_real.index[~is_real]
n_far = (mle.summary().loc[null, "estimate"].abs() >= threshold).sum()

# %%
page.say(f"""
    The model has {len(is_real)} terms beside the baseline, for {n_events:,} calls among {n_actors} people. The
    real effects are {page.listing(f"`{name}` ({truth[name]:g})" for name in real)}. Counts and numeric
    attributes are now *standardised* over the risk set at each event, so their coefficients are per standard
    deviation.

    The other {len(null)} terms are *null*: their true coefficient is 0. The MLE puts {n_far} of them at least
    {threshold:g} away from 0. Maximum likelihood uses every term that it is given to fit the accidents of the
    sample, and those accidents will not happen again.
""")

# %% [markdown]
# ## Shrinkage
#
# We do know something before we see the data: in a long list of candidates, most effects are small. Bayesian
# *regularisation*, or *shrinkage*, says so with a prior that is centred on zero. A coefficient then moves
# away from zero only as far as the data push it. The paper compares two priors.
#
# **Ridge** says that all effects are of much the same size. One *global scale* $\lambda$ (not the rate
# above, though the paper uses the same letter) sets that size. The smaller it is, the stronger the shrinkage:
#
# $$\beta_j \sim N(0, \lambda^2).$$
#
# **The horseshoe** {cite:p}`Carvalho2010` says that most effects are next to nothing, and a few are large.
# Each coefficient also has a *local scale* $\tau_j$, which is usually small but can be huge:
#
# $$\beta_j \sim N(0, \lambda^2 \tau_j^2), \qquad \tau_j \sim \text{half-Cauchy}(0, 1).$$
#
# The paper's exact fits use the *regularised* horseshoe {cite:p}`Piironen2017`, which has lighter tails, so
# that even the largest coefficients are held in a little.
#
# All three are normal priors, and differ only in how they choose the standard deviation. So a few thousand
# draws of that describe each of them.

# %% tags=["show-input"]
rng, n = np.random.default_rng(seed), 10_000
uncapped = global_scale * abs(rng.standard_t(3, n))
cap = np.sqrt(8 / rng.gamma(2, size=n))

prior_sds = {
    "ridge": np.array([global_scale]),
    "horseshoe": global_scale * abs(rng.standard_cauchy(n)),
    "regularised horseshoe": (uncapped**-2 + cap**-2) ** -0.5,
}

# %%
looks = {
    "ridge": {"color": style.MODEL_COLOURS["abr_ridge"]},
    "horseshoe": {"color": style.MODEL_COLOURS["abr_hs"]},
    "regularised horseshoe": {"color": style.MODEL_COLOURS["ebr_hs"], "linestyle": "--"},
}
figure, (centre, tail) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.1))
for ax, grid in ((centre, np.linspace(-4, 4, 200)), (tail, np.linspace(1, 12, 50))):
    for name, sd in prior_sds.items():
        heights = np.exp(-((global_scale * grid[:, None] / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        ax.plot(global_scale * grid, heights.mean(axis=1), label=name, **looks[name])
centre.set(title="Near zero", xlabel="Coefficient", ylabel="Prior density", ylim=(0, 0.9 / global_scale))
tail.set(title="Far from zero", xlabel="Coefficient", ylabel="Prior density (log scale)", yscale="log")
tail.set_ylim(1e-5 / global_scale, 1 / global_scale)
figure.legend(handles=centre.lines, loc="outside upper center", ncols=3)
page.figure(
    figure,
    f"What each prior believes about one coefficient, with the global scale held at {global_scale:g}. The "
    "horseshoes have both more weight at zero and more weight far from it.",
    alt="Ridge is a bell curve whose tail drops steeply. Both horseshoes have a spike at zero and long "
    "tails.",
    name="method-priors",
)

# %% [markdown]
# ### What does a prior do to an estimate?
#
# Take one coefficient, whose MLE has the standard error $\sigma$. A normal prior with standard deviation $d$
# keeps the share $d^2 / (d^2 + \sigma^2)$ of the estimate. Under ridge $d$ is the same for every coefficient.
# Under the horseshoe each estimate helps to choose its own $d$.


# %% tags=["show-input"]
def share_kept(d, estimate, se=0.2):
    """The mean over the prior's d, weighted by how well each fits the estimate."""
    variance = d**2 + se**2
    weights = np.exp(-(estimate**2) / (2 * variance)) / np.sqrt(variance)
    return np.average(d**2 / variance, weights=weights)


kept = pd.DataFrame(index=np.arange(161) / 100)  # estimates from 0 to 1.6
for prior, d in prior_sds.items():
    kept[prior] = [share_kept(d, estimate) for estimate in kept.index]

# %%
figure, (means, percent) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.4))
lines = {"no shrinkage (MLE)": {"color": style.MODEL_COLOURS["mle"], "linestyle": ":"}} | looks
for name, look in lines.items():
    share = kept.get(name, np.ones(len(kept)))
    means.plot(kept.index, share * kept.index, label=name, **look)
    percent.plot(kept.index, 100 * share, **look)
means.set(xlabel="Maximum likelihood estimate", ylabel="Posterior mean")
percent.set(xlabel="Maximum likelihood estimate", ylabel="Share of the estimate kept (%)", ylim=(0, 104))
figure.legend(handles=means.lines, loc="outside upper center", ncols=4)
page.figure(
    figure,
    "Shrinkage profiles: the posterior mean for each value of an estimate with standard error 0.2, "
    f"under the global scale {global_scale:g}.",
    alt="Ridge keeps the same share of every estimate. The horseshoes keep a share that rises with the "
    "estimate.",
    name="method-profiles",
)

# %%
page.say(f"""
    Ridge is a flat tax: it keeps {kept.loc[0.2, "ridge"]:.0%} of every estimate. The horseshoe keeps
    {kept.loc[0.2, "horseshoe"]:.0%} of an estimate of 0.2, which could well be noise, and
    {kept.loc[1.2, "horseshoe"]:.0%} of an estimate of 1.2, which could not.

    In a real fit nobody picks the global scale. It has a prior of its own and is learned from all the
    coefficients together. That is ridge's dilemma: a few large effects force the scale up, and then the noise
    is shrunk less as well.
""")

# %% [markdown]
# ## Exact or approximate?
#
# The posterior is the prior times the likelihood, and we explore it by drawing from it thousands of times.
#
# - **Exact Bayesian regularisation (EBR)** uses the likelihood above. Every draw revisits every dyad at every
#   event. The paper does this through a [Poisson regression](10_poisson.py).
# - **Approximate Bayesian regularisation (ABR)** {cite:p}`Karimova2024` fits the MLE once, and replaces the
#   likelihood by a normal curve with the same peak and curvature, $N(\hat\beta, \hat\Sigma)$. It never looks
#   at the events again, so a draw costs the same for a hundred events as for a million.
#
# ABR is as good as that normal curve. To see when it is good, take one pattern, such as an answer, and count
# how often it is seen, and how often it would be expected if it had no effect.

# %%
figure, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 3.0), sharey=True)
for ax, (seen, expected) in zip(axes, [(30, 30), (2, 2), (0, 2)], strict=True):
    # The log-likelihood is seen × β − expected × exp(β). Its curvature at the peak is `seen`.
    grid = np.linspace(-6, 4, 200) / np.sqrt(expected)
    highest = xlogy(seen, seen / expected) - seen
    exact = np.exp(seen * grid - expected * np.exp(grid) - highest)
    normal = np.exp(-seen * (grid - np.log(seen / expected)) ** 2 / 2) if seen else np.ones_like(grid)
    ax.fill_between(grid, exact, color=style.GREY, alpha=0.45, linewidth=0, label="exact (EBR)")
    ax.plot(grid, normal, color=style.INK, linestyle="--", label="normal approximation (ABR)")
    ax.set(title=f"{seen} seen, {expected} expected", xlabel="Coefficient", xlim=grid[[0, -1]])
axes[0].set(ylabel="Relative likelihood", ylim=(0, 1.06))
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
page.figure(
    figure,
    "The likelihood of one pattern's coefficient, and the normal curve that stands in for it.",
    alt="With 30 events the two curves agree. With 2 the likelihood is lopsided. With none it is a cliff, "
    "and the approximation is a flat line.",
    name="method-approximation",
)

# %% [markdown]
# With a few dozen events the two agree, and with a couple the likelihood is lopsided. If the pattern never
# occurs there is no peak at all. The MLE then runs off towards minus infinity, and ABR loses the one thing
# that the data do say: the effect cannot be large and positive. So what counts is the number of events that
# bear on *each term*, and a long history can still have a rare pattern.
#
# ## Four fits of one history
#
# Back to the crew. We have the MLE, and the paper's three Bayesian fits take a line each. ABR and EBR use
# different horseshoes, so the approximation is not all that sets them apart.

# %% tags=["show-input"]
data = calls, actors, candidates
options = dict(ordinal=False, draws=draws, warmup=500, seed=seed, **rule)
fits = {
    "MLE": mle,
    "ABR ridge": rc.fit(*data, method="abr", prior="ridge", **options),
    "ABR horseshoe": rc.fit(*data, method="abr", prior="horseshoe", **options),
    "EBR horseshoe": rc.fit(*data, method="ebr", prior="horseshoe", **options),
}
tables = {name: fit.summary() for name, fit in fits.items()}

# %%
models = {label: model for model, label in style.MODEL_LABELS.items()}
slopes = {name: table.drop("baseline")[["estimate", "lower", "upper"]] for name, table in tables.items()}
figure = forests.panels({name: {models[name]: table} for name, table in slopes.items()}, truth=true_effects)
figure.legends[0].remove()  # the titles name the models
figure.legend(handles=figure.axes[0].lines[-1:], loc="outside upper center")
edges = min(truth[real].min(), 0) - 2 if len(real) else -2, max(truth.drop("baseline").max(), 1) + 1
figure.axes[0].set_xlim(edges)
off_axis = pd.concat(slopes)["estimate"].loc[lambda estimate: ~estimate.between(*edges)]
beyond = page.listing(
    f"`{term}` ({name}, {words.number(size, 1)})" for (name, term), size in off_axis.items()
)
page.figure(
    figure,
    f"Estimates with {100 * level:g}% intervals, and the truth. The real effects are in bold. Bayesian "
    "estimates are posterior means. Follow a term from panel to panel to see what each prior does to it."
    + f" Beyond the axis: {beyond}."
    * (len(off_axis) > 0),
    alt="Four forest plots of the same terms, one for each method, with the true values marked.",
    name="method-four-fits",
)

# %% [markdown]
# How close is each fit to the truth? And how well does it predict the 1,000 calls that we kept back? For
# those we use the likelihood that we wrote above, and count *hits*: calls whose dyad was among the 5% with
# the highest rates at that moment.

# %% tags=["show-input"]
estimates = pd.DataFrame({name: t["estimate"] for name, t in tables.items()})
estimates["true coefficients"] = truth
errors = estimates.sub(truth, axis=0).drop("baseline").abs()

accuracy = pd.DataFrame({"error, real effects": errors[is_real].mean()})
accuracy["error, null effects"] = errors[~is_real].mean()

# %% tags=["show-input"]
try:
    test = rc.statistics(all_calls, actors, candidates).query("step > @n_events")
except rc.InputError as too_large:  # with dozens of actors
    print("The test is left out.", too_large)
else:
    log_rates = test[estimates.index] @ estimates
    bar = log_rates.groupby(test["step"]).transform("quantile", 0.95)
    accuracy["hit rate"] = (log_rates > bar)[test["observed"] == 1].mean()
    fit_to_test = estimates.apply(lambda beta: log_likelihood(test, beta))
    accuracy["log-likelihood per call"] = fit_to_test / 1000

# %%
page.table(
    accuracy.rename_axis("model"),
    "The mean absolute error of the estimates, and the scores on the next 1,000 calls, for which higher is "
    "better.",
    name="method-accuracy",
)
noise, score = accuracy["error, null effects"], accuracy.get("log-likelihood per call")
checks = pd.concat([table for name, table in tables.items() if name != "MLE"])

# %%
if run.on_defaults:
    assert noise["MLE"] > noise["ABR ridge"] > noise[["ABR horseshoe", "EBR horseshoe"]].max()
    assert score["MLE"] < score["ABR ridge"] < score[["ABR horseshoe", "EBR horseshoe"]].min()
    assert accuracy["error, real effects"].drop("true coefficients").idxmin() == "MLE"
    page.say(f"""
        Shrinkage clears away much of the noise. On the null terms the MLE is off by {noise["MLE"]:.2f} on
        average, ridge by {noise["ABR ridge"]:.2f}, and the horseshoe by {noise["ABR horseshoe"]:.2f} (ABR) or
        {noise["EBR horseshoe"]:.2f} (EBR). It has a price: the real effects are pulled in too, and on those
        the MLE is the closest. On balance the trade pays. By the log-likelihood the two horseshoes predict the
        new calls best of the four fits, and the MLE worst, though the gaps are small.
    """)
page.say(f"""
    Can we trust the draws? Over the three posteriors the largest R-hat, which should be near 1, is
    {checks["r_hat"].max():.3f}, and the smallest effective sample size is {checks["ess_bulk"].min():,.0f}.
""")

# %% [markdown]
# ## From estimates to a choice of terms
#
# Shrinkage brings coefficients near zero but never to zero. To say which terms are in the model we need a
# rule.

# %%
page.say(f"""
    The paper has five *criteria*:

    | criterion | for | selects a term when |
    |---|---|---|
    | p-value | MLE | its Wald test gives p < {alpha:g} |
    | interval | ABR, EBR | the shortest interval that holds {100 * level:g}% of the posterior excludes 0 |
    | mean, median, mode | ABR, EBR | that summary of the posterior is at least {threshold:g} away from 0 |

    For a bell-shaped posterior the last three are the same. A horseshoe posterior can be far from
    bell-shaped.
""")

# %% [markdown]
# `selections` applies each criterion to a fit. We also look up the term whose mean and mode lie furthest apart.

# %% tags=["show-input"]
chosen = pd.concat({name: fit.selections() for name, fit in fits.items()}, axis=1)
chosen = chosen.drop(columns=("MLE", "interval"))  # the paper uses its p-value

horseshoe = tables["ABR horseshoe"].drop("baseline")
term = (horseshoe["mean"] - horseshoe["mode"]).abs().idxmax()
drawn = fits["ABR horseshoe"].posterior.posterior["beta"].sel(term=term)

# %%
row, selects = horseshoe.loc[term], chosen["ABR horseshoe"].loc[term]
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.4))
bins = np.linspace(*np.quantile(drawn, [0.005, 0.995]), 90)
heights, _, _ = ax.hist(np.ravel(drawn), bins, density=True, color=style.MODEL_COLOURS["abr_hs"], linewidth=0)
ax.axvspan(
    -threshold, threshold, color=style.GREY, alpha=0.3, linewidth=0, label=f"within ±{threshold:g} of 0"
)
for name in ("mean", "median", "mode"):
    label, dashes = f"{name} {words.number(row[name], 3)}", style.CRITERION_LINESTYLES[name]
    ax.axvline(row[name], label=label, color=style.INK, linestyle=dashes, linewidth=1.3)
label = f"interval {words.number(row['lower'])} to {words.number(row['upper'])}"
ax.hlines(-0.04 * heights.max(), row["lower"], row["upper"], color=style.INK, linewidth=3.5, label=label)
ax.set(xlabel=f"Coefficient of {term}", ylabel="Posterior density")
figure.legend(loc="outside upper center", ncols=3)
page.figure(
    figure,
    f"The most lopsided posterior of the ABR horseshoe: `{term}`, whose true value is {truth[term]:g}. "
    f"Criteria that select it: {page.listing(selects.index[selects])}.",
    alt="A histogram of posterior draws, with lines at the mean, median and mode and a bar for the interval.",
    name="method-criteria",
)

order = [*real, *null]
selected, exists = chosen.loc[order].to_numpy(), is_real[order].to_numpy()[:, None]
outcomes = {
    "real effect, found": (selected & exists, {"marker": "o", "color": style.INK}),
    "real effect, missed": (~selected & exists, {"marker": "o", "color": style.INK, "facecolor": "white"}),
    "null effect, selected": (selected & ~exists, {"marker": "X", "color": style.VERMILION}),
}
figure, ax = plt.subplots(figsize=(style.WIDTH, 2.2 + 0.19 * len(order)))
for label, (holds, look) in outcomes.items():
    ax.scatter(*np.nonzero(holds.T), s=50, label=label, zorder=2, **look)
ax.axhspan(-0.5, len(real) - 0.5, color=style.GREY, alpha=0.15, linewidth=0)
for first in np.flatnonzero(~chosen.columns.get_level_values(0).duplicated())[1:]:
    ax.axvline(first - 0.5, color=style.GREY, linewidth=0.8)
rules = [f"{name}, {style.CRITERION_LABELS[criterion]}" for name, criterion in chosen]
ax.set_xticks(range(len(rules)), rules, rotation=90)
ax.set_yticks(range(len(order)), order)
ax.set(xlim=(-0.5, len(rules) - 0.5), ylim=(len(order) - 0.5, -0.5))
figure.legend(loc="outside upper center", ncols=3)
page.figure(
    figure,
    "What each model and criterion selects. A perfect column is filled in the shaded rows, the real "
    "effects, and empty elsewhere.",
    alt="A grid of terms by criteria, with marks for real effects found or missed and for null effects "
    "selected.",
    name="method-selected",
)

# %% [markdown]
# The paper turns each column of that grid into four scores.
#
# - **TDR**, the true discovery rate: the share of the real effects that are selected.
# - **FDR**: the share of the null effects that are selected. The paper calls it the false discovery rate, and
#   this book follows it. Elsewhere it is known as the false positive rate.
# - **Distance** from perfection: $\sqrt{(1 - \text{TDR})^2 + \text{FDR}^2}$. Lower is better.
# - **MCC**, Matthews' correlation between being selected and being real: 1 is perfect, and 0 is guessing.
#   It is undefined for a rule that selects no term, or all of them.

# %% tags=["show-input"]
tdr, fdr = chosen[is_real].mean(), chosen[~is_real].mean()

scores = pd.DataFrame({"TDR": tdr, "FDR": fdr})
scores["distance"] = np.hypot(1 - tdr, fdr)
scores["MCC"] = (tdr - fdr) * is_real.std() / chosen.std()  # a slope, rescaled

# %%
page.table(
    scores.rename(index=style.CRITERION_LABELS).rename_axis(["model", "criterion"]),
    "The scores on this history.",
    name="method-scores",
    digits=2,
)

# %%
if run.on_defaults:
    assert scores.loc["ABR ridge", "FDR"]["mean"] > 2 * scores.loc["ABR horseshoe", "FDR"]["mean"] + 0.1
    assert scores.loc["MLE", "MCC"]["p_value"] > scores["MCC"].max() - 1e-9
    page.say("""
        Ridge leaves many null terms above the threshold, and the horseshoe few. But on this history no rule
        beats the plain p-value.
    """)

# %% [markdown]
# One history proves nothing: another seed can change the order. That is why the paper repeats this exercise a
# hundred times at each of seven sizes, as the [next chapter](03_setup.py) describes.
#
# ```{note}
# This chapter uses the textbook model throughout. The paper's own runs differ from it in some details, such as
# [the shrunken baseline](03a_departures.py#the-shrunken-baseline) in ABR and
# [the equal-tailed intervals](03a_departures.py#the-equal-tailed-intervals).
# ```
#
# ## Write your own prior
#
# Our samplers are fast because each is made for one prior. For any other, use PyMC. Here is the EBR model,
# with a plainer prior for the baseline. `pymc_likelihood` hands PyMC the REM's likelihood and its gradient,
# and every other line is yours to change.

# %% tags=["show-input"]
import pymc as pm

with pm.Model(coords={"term": truth.index, "slope": is_real.index}) as own_model:
    # The regularised horseshoe.
    overall = pm.HalfStudentT("global_scale", nu=3, sigma=1, initval=0.1)
    local = pm.HalfStudentT("local_scale", nu=3, sigma=1, dims="slope")
    slab = pm.InverseGamma("slab_variance", alpha=2, beta=8)
    sd = (1 / (overall * local) ** 2 + 1 / slab) ** -0.5
    shrunk = sd * pm.Normal("z", dims="slope")

    start = tables["ABR horseshoe"].loc["baseline", "estimate"]
    unshrunk = pm.Normal("baseline", sigma=10, initval=start)

    stacked = pm.math.concatenate([[unshrunk], shrunk])
    coefficients = pm.Deterministic("beta", stacked, dims="term")
    pm.Potential("likelihood", mle.pymc_likelihood(coefficients))

# %% [markdown]
# PyMC takes a few minutes to compile and sample this model, so it does so only if you set `nuts` to `True`.

# %% tags=["show-input"]
if nuts:
    how = {"tune": 500, "chains": 2, "cores": 1, "target_accept": 0.95}
    with own_model:
        sampled = pm.sample(draws // 2, random_seed=seed, progressbar=False, **how)

# %%
if nuts:
    own_draws = sampled.posterior["beta"].to_series().groupby("term", sort=False)
    theirs = own_draws.agg(mean="mean", sd="std")
    ours = tables["EBR horseshoe"][["mean", "se"]].rename(columns={"se": "sd"})
    page.table(
        pd.concat({"PyMC": theirs, "our sampler": ours}, axis=1),
        "The model above, sampled by PyMC's NUTS, beside the EBR horseshoe from our own sampler.",
        name="method-nuts",
    )
    gap = (theirs["mean"] - ours["mean"]).abs() / theirs["sd"]
    page.say(f"The posterior means differ by at most {gap.max():.2f} posterior standard deviations.")

# %% [markdown]
# To [rerun the chapter](../docs/rerun.md) with a longer history:
#
# ```bash
# remcompanion run 02_methodology -p n_events 2000 --output more-events
# ```
#
# ## Exercises
#
# **1.** Does shrinkage still matter with more data? Fit the MLE and the ABR horseshoe to `all_calls`, which
# has 1,000 calls more, and compare their errors on the null terms.

# %% tags=["solution"]
more = all_calls, actors, candidates
longer = {
    "MLE": rc.fit(*more, method="mle", ordinal=False, **rule),
    "ABR horseshoe": rc.fit(*more, method="abr", prior="horseshoe", **options),
}
after = pd.DataFrame({name: f.summary()["estimate"] for name, f in longer.items()})
after = after.drop("baseline")[~is_real].abs().mean()
before = errors.loc[~is_real, after.index].mean()
pd.DataFrame({"before": before, "with more calls": after}).round(3)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert after["MLE"] < before["MLE"]
    assert 0 < after["MLE"] - after["ABR horseshoe"] < before["MLE"] - before["ABR horseshoe"]
    page.say("""
        It matters less. The horseshoe is still the closer of the two, but the MLE gains more from the extra
        calls, and the gap narrows.
    """)

# %% [markdown]
# **2.** Raise the threshold to 0.35, which needs no new fit. Which real effects does the mean of the EBR
# horseshoe miss, and why those?

# %% tags=["solution"]
strict = fits["EBR horseshoe"].summary(criterion="mean", threshold=0.35)
strict = strict.assign(truth=truth).drop("baseline")[is_real]
strict[["truth", "mean", "selected"]].round(2)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert list(strict.index[~strict["selected"]]) == ["inertia", "send_experience"]
    page.say("""
        `inertia` and `send_experience`, the two small ones. A threshold asks how large a coefficient is, not how
        sure we are of it. Size also depends on the unit. These two are per standard deviation, while `psABBA`
        and `same_team` compare a 1 with a 0.
    """)

# %% [markdown]
# **3.** The Bayesian lasso, which the paper does not try, is a normal prior whose variance is exponentially
# distributed. Add it to `prior_sds`. How much does it keep of a small estimate, and of a large one?

# %% tags=["solution"]
lasso = global_scale * np.sqrt(rng.exponential(size=n))  # ridge's variance, on average
with_lasso = pd.DataFrame(index=pd.Index([0.2, 1.2], name="estimate"))
for prior, d in (prior_sds | {"lasso": lasso}).items():
    with_lasso[prior] = [share_kept(d, estimate) for estimate in with_lasso.index]
with_lasso.round(2)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert with_lasso.loc[0.2, "lasso"] < with_lasso.loc[0.2, "ridge"]
    assert with_lasso.loc[1.2, "ridge"] < with_lasso.loc[1.2, "lasso"] < with_lasso.loc[1.2, "horseshoe"]
    page.say("""
        Like the horseshoe, it keeps less of a small estimate than ridge does, and more of a large one. But it
        still takes a bigger bite out of the large one than the horseshoe. To fit it, write
        `shrunk = overall * pm.Laplace("z", 0, 1, dims="slope")` in the PyMC model.
    """)
