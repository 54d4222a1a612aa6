# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Prediction
#
# A model that fits noise predicts new events badly. **Does shrinkage help to predict who acts next, and can a
# model do without the terms that were not selected?** This chapter is section 3.2.3 and appendix D of the
# paper.
#
# Just before each event, a model ranks all pairs of actors by their rate. The event is a *hit* in the top 5%
# if its pair is among the 5% that the model ranked highest. Guessing would give a hit rate of 0.05. *In
# sample* we score the events that the model was fitted to, and *out of sample* the 1,000 events that follow
# them.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from 0 selects its term
alpha = 0.05  # the level of the Wald test of the MLE
level = 0.95  # the level of the posterior intervals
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
from remcompanion.report import page
from remcompanion.report.study import exhibits
from remcompanion.report.study.measures import MLE_TEST
from remcompanion.report.study.reading import against, course, leader, number
from remcompanion.report.study.view import open_study
from remcompanion.study.rules import Rules
from remcompanion.study.settings import make_settings

run = page.begin("06_prediction", globals())
settings = make_settings(protocol, n_actors=n_actors, effects=effects, seed=seed, draws=draws)
rules = Rules(threshold, alpha, level)
study = open_study(settings, design, sizes, replicates, with_ebr=with_ebr, rules=rules, changed=run.changed)
study = study.with_sparse_models()
inside, outside = (study.values(f"hit_{sample}_full", "top5") for sample in ("in", "out"))
smallest, largest = study.sizes[0], study.sizes[-1]
MLE, RIDGE, HORSESHOE = ("mle", "none"), ("abr_ridge", "none"), ("abr_hs", "none")

# %% tags=["remove-input"]
page.note(
    f"""
    Fitted to {smallest:,} events, the MLE's top-5% hit rate on new events is {outside.loc[smallest, MLE]:.3f}.
    Ridge has {outside.loc[smallest, RIDGE]:.3f} and the ABR horseshoe {outside.loc[smallest, HORSESHOE]:.3f}.
    The best at that size is **{leader(outside.loc[[smallest]], highest=True, digits=3)}**. At {largest:,}
    events the best and the worst model are
    {outside.loc[largest].max() - outside.loc[largest].min():.3f} apart.
    """,
    title="The answer",
    kind="tip",
)
exhibits.basis(study)

# %% [markdown]
# ## Full models
#
# A full model keeps every term. In sample the MLE has a head start, for it is the model that fits these very
# events best. Mind the vertical scale: a
# [few pairs have most of the events](03_setup.py#figure-setup-history), so any sensible model scores far
# above chance.

# %%
exhibits.figure(study, "hit_in_full", number=5)

# %% [markdown]
# New events are the real test. They come later, when the busy pairs are better known, so their hit rates can be the
# higher ones. Compare the models' order in the two figures: one that falls back owed its place to overfitting.

# %%
exhibits.figure(study, "hit_out_full", number=6)

# %%
page.say(f"""
    Take the top 5% at {smallest:,} events. In sample the MLE's {number(inside.loc[smallest, MLE], 3)} is
    {against(inside.loc[smallest, MLE], inside.loc[smallest, RIDGE], 3)} ridge's
    {number(inside.loc[smallest, RIDGE], 3)}. Out of sample its {number(outside.loc[smallest, MLE], 3)} is
    {against(outside.loc[smallest, MLE], outside.loc[smallest, RIDGE], 3)} ridge's
    {number(outside.loc[smallest, RIDGE], 3)}. The ABR horseshoe's rate out of sample is
    {course(outside[HORSESHOE], 3)}.
""")

# %%
if study.protocol.predicts_with_modes:
    with_means = study.without("D13")
    exhibits.figure(
        with_means,
        "hit_out_full",
        name="prediction-with-means",
        remark="The same fits as in Figure 6, but each Bayesian model predicts with its posterior means.",
    )
    page.say(f"""
        In Figure 6 a Bayesian model predicts with each coefficient's own posterior mode (D13). Where terms
        are collinear, those modes need not belong together: each of two stand-ins for one effect can have its
        peak at 0, although one of them is always needed. With posterior means, as in the figure above, the
        ABR horseshoe's rate is {course(with_means.values("hit_out_full", "top5")[HORSESHOE], 3)}.
    """)

# %% [markdown]
# ## Sparse models
#
# A sparse model sets the terms that a [rule](04_selection.py) did not select to 0, and is not fitted again.
# The broad grey line is the full ridge model. A line that reaches it predicts as well with fewer terms.

# %%
repeated = (
    "As in the paper, the ridge lines repeat the full model (D11)." * study.protocol.sparse_ridge_is_full
)
exhibits.figure(study, "hit_in_sparse", number=7, remark=repeated)
exhibits.figure(study, "hit_out_sparse", number=8, remark=repeated)
truly_sparse = study.without("D11")
sparse = truly_sparse.values("hit_out_sparse", "top5")

# %%
page.say(f"""
    Out of sample, in the top 5%, the model that the MLE's test selects has {course(sparse[MLE_TEST], 3)}. The
    horseshoe's interval gives {course(sparse["abr_hs", "interval"], 3)}, and its mean
    {course(sparse["abr_hs", "mean"], 3)}. Dropping a term without refitting is costly when the terms that
    stay were estimated to offset it.
""")

# %%
if study.protocol.sparse_ridge_is_full:
    page.say("""
        ### The sparse ridge models themselves

        In the paper's tables all four sparse ridge columns hold the figures of the full ridge model (D11),
        and Figures 7 and 8 follow them. Here are the sparse ridge models, scored like the others.
    """)
    exhibits.sparse_ridge_figure(truly_sparse, name="prediction-sparse-ridge")

# %%
page.say(f"""
    The full ridge model has {course(outside[RIDGE], 3)}. Cut down by the threshold on its mean it has
    {course(sparse["abr_ridge", "mean"], 3)}, and cut down by its interval
    {course(sparse["abr_ridge", "interval"], 3)}.
""")

# %% [markdown]
# ## What to keep in mind

# %%
exhibits.departures(
    study,
    {
        "D5": "So a prediction of who acts next knows when that will be.",
        "D6": "So the top 5% is taken of fewer pairs when some actors never appear.",
        "D8": "So ABR's median and mean give the same sparse model.",
        "D11": "So those columns cannot show whether a sparse ridge model predicts well.",
        "D13": "A few replicates then predict very badly, which widens the horseshoe's bands.",
    },
)

# %% [markdown]
# A hit rate asks only *who* acts next, and not *when*. The [discussion](08_discussion.py) adds a score that
# counts time.
#
# ## The numbers

# %%
exhibits.agreement(study, ["hit_in_full", "hit_out_full", "hit_in_sparse", "hit_out_sparse"])
exhibits.table(study, "hit_in_full", "D.8")
exhibits.table(study, "hit_out_full", "D.9")
exhibits.table(study, "hit_in_sparse", "D.10")
exhibits.table(study, "hit_out_sparse", "D.11")

# %% [markdown]
# ## Try it
#
# Another threshold, alpha or level needs no new fit, but each history is replayed, which takes minutes for
# the whole study. See [how to rerun a chapter](../docs/rerun.md).
#
# ```bash
# # How sparse can a model get before it predicts worse?
# remcompanion run 06_prediction -p threshold 0.5 -p replicates 1-10
# # Does the horseshoe still trail without the departures?
# remcompanion run 06_prediction -p protocol corrected
# ```
