# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Bias and variance
#
# Selecting a term is one thing, and estimating it another. Shrinkage pulls estimates towards 0, so it should
# buy a smaller variance with some bias. **How far from the truth are the estimates?** This chapter is section
# 3.2.2 and appendix C of the paper.
#
# As in the paper, *bias* is the mean of estimate − truth and *variance* is its variance, both pooled over
# terms and replicates. So errors of opposite sign cancel in the bias, and a term that is always wrong by the
# same amount adds to the variance. It pays to look at the terms one by one first.

# %% tags=["parameters"]
threshold = 0.1  # the selection threshold, drawn as dashed lines
protocol = "paper"  # "paper" keeps the departures of the authors' run, "corrected" removes them
design = "dependent"  # "dependent" cuts one history to each size, "independent" makes a new one
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of training events, M
replicates = "1-100"  # which simulated histories to use
n_actors = 50  # the number of actors; another number starts a study of your own
effects = {}  # changes to the true effects, such as {"inertia": 0.5, "reciprocity": 0}
draws = 50000  # posterior draws of each ABR fit; another number fits every model again
seed = 1  # the seed of the samplers; another one fits every model again
with_ebr = True  # False leaves out EBR, the slow model

# %%
from remcompanion.model.terms import BASELINE, SHIFTS
from remcompanion.report import page, style
from remcompanion.report.study import exhibits, term_plots, terms
from remcompanion.report.study.reading import counted, course, number
from remcompanion.report.study.view import open_study
from remcompanion.study.settings import make_settings

run = page.begin("05_bias", globals())
settings = make_settings(protocol, n_actors=n_actors, effects=effects, seed=seed, draws=draws)
study = open_study(settings, design, sizes, replicates, with_ebr=with_ebr, changed=run.changed)
truth, smallest, largest = settings.truth, study.sizes[0], study.sizes[-1]
pooled, mle = terms.pooled_bias(study.results), terms.mle_estimates(study.results)
errors = terms.root_mean_squared_error(study.results)
typical = errors["value"].unstack()

# %% tags=["remove-input"]
page.note(
    f"""
    Over all terms and sizes the MLE's bias is **{number(pooled.loc["mle", "all"])}**. For the participation
    shifts it is {number(pooled.loc["mle", "shifts"])}, for the baseline
    {number(pooled.loc["mle", "baseline"])}, and for all other terms {number(pooled.loc["mle", "rest"], 3)}.
    On those other terms, at {smallest:,} events, the typical error (the root mean square) is
    **{number(typical.loc[smallest, "mle"])}** for the MLE, {number(typical.loc[smallest, "abr_ridge"])} with
    ridge, and {number(typical.loc[smallest, "abr_hs"])} with the horseshoe.
    """,
    title="The answer",
    kind="tip",
)
exhibits.basis(study)

# %% [markdown]
# ## Term by term
#
# Where the estimator is unbiased, the black dot sits on the red mark. The grey bar shows how much one
# researcher's estimate can differ from another's.

# %%
shifts = [term for term in truth if term in SHIFTS]
others = [term for term in terms.by_family(truth) if term not in SHIFTS]
at_largest = mle.xs(largest)["mean"]
furthest = (at_largest[others[1:]] - [truth[term] for term in others[1:]]).abs().nlargest(3).index
furthest = page.listing(
    f"`{term}` ({number(at_largest[term])} for {number(truth[term])})" for term in furthest
)
page.figure(
    term_plots.mean_estimates(mle, truth, others, threshold, linear=False),
    f"""Maximum likelihood estimates of all terms but the participation shifts, {design} design. Real effects
    are in bold. The paper prints no values for this figure.""",
    alt=f"A dot plot of mean estimates beside the true values. The furthest from the truth are {furthest}.",
    number="C.10",
)

# %%
page.say(f"""
    At {largest:,} events the baseline's mean estimate is {number(at_largest[BASELINE])}, for a nominal
    {number(truth[BASELINE], 0)}. Of the other terms, the furthest from the truth are {furthest}.
""")
if study.protocol.redundant_terms:
    page.say("""
        Look at the degrees. An actor's total degree is the sum of the in-degree and the out-degree, so the
        three statistics are nearly collinear even after each is standardised (D4). The data pin down their
        combination, but hardly each one's share, and so their grey bars are wide.
    """)

# %% [markdown]
# ## The participation shifts
#
# A participation shift says how an event follows on the one before: `psABBA`, for instance, is an immediate
# reply.

# %%
shift_means = at_largest[shifts]
span = f"from {number(shift_means.min())} to {number(shift_means.max())}"
page.figure(
    term_plots.mean_estimates(mle, truth, shifts, threshold, linear=True),
    f"Maximum likelihood estimates of the participation shifts, {design} design.",
    alt=f"A dot plot of the shifts' mean estimates, which run {span} at the largest size.",
    number="C.11",
)

# %%
page.say(f"At {largest:,} events the shifts' mean estimates run **{span}**.")
if study.protocol.redundant_terms:
    page.say(f"""
        Why would they move together? From the second event on, exactly one shift is 1 for every pair. Add any
        number to all seven and take it from the baseline, and no rate changes, except at the first event
        (D4). That one event therefore sets the baseline by itself. Its waiting time is taken to be 1 (D3),
        while the rest of the history runs thousands of times faster (D1), and the shifts make up the
        difference. The *sum* is estimated well: the baseline plus `psABXY`, the usual case, averages
        {number(at_largest[BASELINE] + at_largest["psABXY"])}, and the histories were made with
        {number(truth["psABXY"], 0)}.
    """)

# %%
page.say(f"""
    A rare shift may never occur in a short history. Its likelihood then rises for ever as the coefficient
    falls, and the "estimate" is only where the search stopped. At {smallest:,} events that holds for
    {counted(mle.xs(smallest).loc[shifts, "infinite"].sum(), "estimate")} of a shift. They stay in the means,
    as in the paper, and pull them to the left.
""")

# %% [markdown]
# ## All terms pooled
#
# The paper's text gives one bias for each model, over all terms and sizes. We split it up as well.

# %%
page.table(
    terms.pooled_table(pooled, with_paper=run.on_defaults),
    "The mean of estimate − truth, over all sizes and replicates.",
    name="bias-pooled",
)

# %% [markdown]
# The paper's table leaves out the shifts, and keeps the baseline.

# %%
exhibits.bias_figure(study, name="bias-and-variance")
exhibits.table(study, "bias", "C.7")
bias, share = study.values("bias", "all"), terms.baseline_share(study.results)

# %%
page.say(f"""
    The MLE's bias is {course(bias["mle", "none"], 3)}, and ridge's is {course(bias["abr_ridge", "none"], 3)}.
    One term can decide such a table. The baseline alone makes up {share["mle"]:.0%} of the MLE's squared
    error, {share["abr_ridge"]:.0%} of ridge's and {share["abr_hs"]:.0%} of the horseshoe's.
""")
if study.protocol.generates_at_baseline_zero:
    page.say(f"""
        The histories were made with a baseline of 0, and errors are measured from
        {number(truth[BASELINE], 0)} (D1). A model that finds the baseline that was really used is thus
        charged for it. The next figure leaves the baseline out, and so compares the models on the effects
        that a researcher would report.
    """)

# %%
exhibits.error_figure(errors, name="bias-typical-error")

# %%
page.say(f"""
    The MLE's typical error is {course(typical["mle"])}. The ABR horseshoe's is
    {course(typical["abr_hs"])}. At {largest:,} events the smallest error is
    that of {style.MODEL_LABELS[typical.loc[largest].idxmin()]}, with {number(typical.loc[largest].min(), 3)}.
""")

# %% [markdown]
# ## What to keep in mind

# %%
exhibits.departures(
    study,
    {
        "D1": "So a correct baseline counts as an error of 8.",
        "D3": "With D4, this is what sets the MLE's baseline.",
        "D4": "So only sums of these terms are estimated well.",
        "D7": "That pulls the shifts towards 0 as well.",
        "D8": "A term with a very wide posterior can then get a mode far from its peak.",
        "D13": "A posterior with two peaks has its mode at either, so the horseshoe's variance is unsteady.",
    },
)
exhibits.agreement(study, ["bias"])

# %% [markdown]
# ## Try it
#
# See [how to rerun a chapter](../docs/rerun.md).
#
# ```bash
# # Where do the shifts go once psABXY is their reference?
# remcompanion run 05_bias -p protocol corrected
# # Is a strong effect shrunk too?
# remcompanion run 05_bias -p effects same_z4=2 -p sizes 400,800 -p replicates 1-10
# ```
