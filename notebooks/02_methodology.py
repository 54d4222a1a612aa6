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
import numpy as np
import pandas as pd

from remcompanion.inference.abr import sample_abr
from remcompanion.inference.chains import Sampling
from remcompanion.inference.ebr import sample_ebr
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.posterior import check_convergence, to_inference_data
from remcompanion.inference.summary import sort_draws, summarise
from remcompanion.model.dense import dense_design
from remcompanion.model.design import Design
from remcompanion.model.likelihood import log_likelihood
from remcompanion.report import page, style
from remcompanion.report.teaching import approximation, by_hand, comparison, crew, priors

run = page.begin("02_methodology", globals())

# %% [markdown]
# ## A REM by hand
#
# Four people share a radio channel. P and Q work on deck, and R and S in the engine room. These are their
# first calls:

# %%
tiny = by_hand.tiny_history()
calls = tiny.to_frame().head(-1)
page.table(calls, "Five calls. Time is in minutes.", name="method-five-calls", digits=1)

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

# %% tags=["show-input"]
tiny_terms = ["inertia:raw", "psABBA", "same_team"]  # ":raw" keeps a count as it is
beta = np.array([-2.0, 0.3, 2.0, 0.7])  # the baseline comes first

dense = dense_design(tiny, tiny_terms)  # dense.statistics is [event, dyad, term]
rates = np.exp(dense.statistics @ beta)

# %%
page.figure(
    by_hand.last_step_figure(tiny, dense, beta),
    "The three statistics after five calls, and the rates that they give. The frame marks R → P, the answer "
    "to the last call.",
    alt="Four tables of senders by receivers: three of statistics and one of rates. R to P has the highest "
    "rate.",
    name="method-rates",
)
own, total = rates[-1][dense.counts[-1] > 0].item(), rates[-1].sum()
page.say(f"""
    A dyad whose statistics are all 0 has the rate $e^{{{beta[0]:g}}} = {np.exp(beta[0]):.2f}$. Each unit of a
    statistic multiplies that by $e^\\beta$, so an answer is $e^{{{beta[2]:g}}} = {np.exp(beta[2]):.1f}$ times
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
# that the model expected during the wait. In NumPy:

# %% tags=["show-input"]
reward = np.log(rates[dense.counts > 0]).sum()
charge = dense.waits @ rates.sum(axis=1)

# %%
page.table(
    by_hand.likelihood_table(tiny, dense, beta),
    "What each of the six calls adds to the log-likelihood.",
    name="method-likelihood",
)
page.say(f"""
    The last column adds up to {reward - charge:z.4f}. The fast code that the rest of this book runs on, which
    never builds the array of statistics, gives {log_likelihood(Design(tiny, tiny_terms), beta)[0]:z.4f}. The
    *maximum likelihood estimate* (MLE) is the $\\beta$ that makes this number as large as it can be.
""")

# %% [markdown]
# ## Too many candidates
#
# In a real study nobody tells us which statistics matter, and there are [dozens](../docs/terms.md). So let us
# simulate a larger crew from a few real effects, and fit a model with many more.

# %% tags=["show-input"]
real_effects = crew.true_effects(effects)
history = crew.simulate_calls(n_actors, n_events + 1000, real_effects, seed)
candidates = crew.candidate_terms(terms, real_effects)

design = Design(history.head(n_events), candidates)  # the last 1,000 calls are a test set
mle = fit_mle(design)

# %%
truth = crew.true_coefficients(real_effects, design.names)
slopes = truth.drop("baseline")
real, null = slopes[slopes != 0], slopes.index[slopes == 0]
noise = mle.summary().loc[null, "estimate"].abs()
page.say(f"""
    The model has {len(slopes)} terms beside the baseline, for {n_events} calls among {n_actors} people. The
    real effects are {page.listing(f"`{name}` ({effect:g})" for name, effect in real.items())}. Counts and
    numeric attributes are now *standardised* over the risk set at each event, so their coefficients are per
    standard deviation.

    The other {len(null)} terms are *null*: their true coefficient is 0. Yet the MLE puts
    {(noise >= threshold).sum()} of them at least {threshold:g} away from 0. Maximum likelihood uses every
    term that it is given to fit the accidents of the sample, and those accidents will not happen again.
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

# %%
page.figure(
    priors.density_figure(global_scale),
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

# %%
se = 0.2
page.figure(
    priors.profile_figure(global_scale, se),
    f"Shrinkage profiles: the posterior mean for each value of an estimate with standard error {se:g}, "
    f"under the global scale {global_scale:g}.",
    alt="Ridge keeps the same share of every estimate. The horseshoes keep a share that rises with the "
    "estimate.",
    name="method-profiles",
)
small, large = se, 6 * se
ridge, horseshoe = (priors.mixture_sds(model, global_scale) for model in ("abr_ridge", "abr_hs"))
page.say(f"""
    Ridge is a flat tax: it keeps {priors.posterior_mean(ridge, small, se) / small:.0%} of every estimate. The
    horseshoe keeps {priors.posterior_mean(horseshoe, small, se) / small:.0%} of an estimate of {small:g},
    which could well be noise, and {priors.posterior_mean(horseshoe, large, se) / large:.0%} of an estimate of
    {large:g}, which could not.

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
page.figure(
    approximation.approximation_figure(),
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
sampling = Sampling(draws, warmup=500, seed=seed)
posteriors = {
    "abr_ridge": sample_abr(design, mle, "ridge", sampling),
    "abr_hs": sample_abr(design, mle, "horseshoe", sampling),
    "ebr_hs": sample_ebr(design, "horseshoe", sampling),
}

# %%
tables = {"mle": mle.summary(level)}
tables |= {model: summarise(sort_draws(beta), design.names, level) for model, beta in posteriors.items()}
page.figure(
    comparison.estimates_figure(tables, truth),
    f"Estimates with {100 * level:g}% intervals, and the truth. The real effects are in bold. Bayesian "
    "estimates are posterior means. Follow a row from left to right to see what each prior does to that "
    "term.",
    alt="Four forest plots of the same terms, one for each method, with the true values marked.",
    name="method-four-fits",
)
checks = pd.concat(check_convergence(to_inference_data(beta, design.names)) for beta in posteriors.values())
accuracy = comparison.accuracy(tables, truth, Design(history, candidates, skip=n_events))
page.table(
    accuracy.rename(index=style.MODEL_LABELS | {"truth": "true coefficients"}),
    "The mean absolute error of the estimates, and two scores on the next 1,000 calls, for which higher is "
    "better. A *hit* is a call whose dyad was among the 5% with the highest rates at that moment.",
    name="method-accuracy",
)
error, score = accuracy["error, null effects"], accuracy["log-likelihood per event"].drop("truth")
if len(null):
    page.say(f"""
        On the null terms the MLE is off by {error["mle"]:.2f} on average, ridge by {error["abr_ridge"]:.2f},
        and the horseshoe by {error["abr_hs"]:.2f} (ABR) or {error["ebr_hs"]:.2f} (EBR).
    """)
page.say(f"""
    By the log-likelihood, {style.MODEL_LABELS[score.idxmax()]} predicts the new calls best and
    {style.MODEL_LABELS[score.idxmin()]} worst. Over the three posteriors the largest R-hat, which should be
    near 1, is {checks["r_hat"].max():.3f}, and the smallest effective sample size is
    {checks["ess_bulk"].min():,.0f}.
""")

# %% [markdown]
# ## From estimates to a choice of terms
#
# Shrinkage brings coefficients near zero but never to zero. To say which terms are in the model we need a
# rule.

# %%
term = comparison.most_skewed(tables["abr_hs"])
chosen = comparison.selections(tables, threshold, alpha)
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
page.figure(
    comparison.criteria_figure(
        posteriors["abr_hs"][..., design.names.index(term)], tables["abr_hs"].loc[term], threshold
    ),
    f"The most lopsided posterior of the ABR horseshoe: `{term}`, whose true value is {truth[term]:g}. "
    f"Criteria that select it: {page.listing(chosen['abr_hs'].columns[chosen['abr_hs'].loc[term]])}.",
    alt="A histogram of posterior draws, with lines at the mean, median and mode and a bar for the interval.",
    name="method-criteria",
)
page.figure(
    comparison.selection_figure(chosen, truth),
    "What each model and criterion selects. A perfect row is filled in the shaded columns, the real "
    "effects, and empty elsewhere.",
    alt="A grid of criteria by terms, with marks for real effects found or missed and for null effects "
    "selected.",
    name="method-selected",
)

# %% [markdown]
# The paper turns each row of that grid into four scores.
#
# - **TDR**, the true discovery rate: the share of the real effects that are selected.
# - **FDR**: the share of the null effects that are selected. The paper calls it the false discovery rate, and
#   this book follows it. Elsewhere it is known as the false positive rate.
# - **Distance** from perfection: $\sqrt{(1 - \text{TDR})^2 + \text{FDR}^2}$. Lower is better.
# - **MCC**, Matthews' correlation between being selected and being real: 1 is perfect, and 0 is guessing.

# %%
page.table(
    comparison.score_table(chosen, truth), "The scores on this history.", name="method-scores", digits=2
)

# %% [markdown]
# One history proves nothing: another seed can change the order. That is why the paper repeats this exercise a
# hundred times at each of seven sizes, as the [next chapter](03_setup.py) describes.
#
# ```{note}
# This chapter uses the textbook model throughout. The paper's own runs differ from it in some details: they
# shrink the baseline in ABR, for instance, and their intervals are equal-tailed. The
# [next chapter](03_setup.py) lists these departures.
# ```
#
# ## Write your own prior
#
# Our samplers are fast because each is made for one prior. For any other, use PyMC. Here is the whole EBR
# model. `likelihood_term` hands PyMC the REM's likelihood and its gradient, and every other line is yours to
# change.

# %% tags=["show-input"]
import pymc as pm

from remcompanion.inference.ebr_priors import intercept_prior
from remcompanion.inference.pymc_models import likelihood_term, sample_nuts

with pm.Model(coords={"term": design.names, "slope": design.names[1:]}) as own_model:
    # The regularised horseshoe.
    overall = pm.HalfStudentT("global_scale", nu=3, sigma=1, initval=0.1)
    local = pm.HalfStudentT("local_scale", nu=3, sigma=1, dims="slope")
    slab = pm.InverseGamma("slab_variance", alpha=2, beta=8)
    sd = (1 / (overall * local) ** 2 + 1 / slab) ** -0.5
    shrunk = sd * pm.Normal("z", dims="slope")

    # The baseline is not shrunk. The log rate of an average dyad gets a wide prior.
    average, location = intercept_prior(design)
    log_rate = pm.StudentT("log_rate", nu=3, mu=location, sigma=2.5)
    baseline = log_rate - pm.math.dot(shrunk, average[1:])

    coefficients = pm.Deterministic("beta", pm.math.concatenate([[baseline], shrunk]), dims="term")
    pm.Potential("likelihood", likelihood_term(design, coefficients))

# %%
if nuts:
    sampled = sample_nuts(own_model, Sampling(draws // 2, warmup=500, chains=2, seed=seed))
    check_convergence(sampled)
    own_table = summarise(sort_draws(sampled.posterior["beta"].to_numpy()), design.names, level)
    both = pd.concat({"PyMC": own_table, "our sampler": tables["ebr_hs"]}, axis=1)
    page.table(
        both.loc[:, (slice(None), ["mean", "se"])].rename(columns={"se": "sd"}),
        "The model above, sampled by PyMC's NUTS, beside the EBR horseshoe from our own sampler.",
        name="method-nuts",
    )
    gap = (own_table["mean"] - tables["ebr_hs"]["mean"]).abs() / own_table["se"]
    page.say(f"The posterior means differ by at most {gap.max():.2f} posterior standard deviations.")
else:
    page.say("PyMC takes a few minutes to compile and sample this model. Set `nuts` to `True` to run it.")

# %% [markdown]
# ## Try it
#
# Change the parameters at the top of the notebook, or [rerun the chapter](../docs/rerun.md):
#
# ```bash
# remcompanion run 02_methodology -p n_events 2000 --output more-events
# ```
#
# 1. With 2,000 events, how much do the four fits still differ? And with 60?
# 2. Make the truth less sparse: `-p effects "otp=0.2,isp=-0.2,reciprocity=0.2,same_room=0.3,psABBA=0.3"`.
#    Does ridge catch up with the horseshoe?
# 3. Raise `threshold` to 0.25. Which real effect is the first to go, and why that one?
# 4. In the PyMC model, write `shrunk = overall * pm.Laplace("z", 0, 1, dims="slope")`. That is the Bayesian
#    lasso, which the paper does not try. Where does it fall between ridge and the horseshoe?
