# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Selecting variables
#
# A relational event model offers dozens of terms, and in the [simulation](03_setup.py) we know which of them
# are real. **Which way of choosing terms finds the real ones, and leaves the others out?** This chapter is
# section 3.2.1 and appendix B of the paper.
#
# A *rule* is a model with a criterion. Maximum likelihood (MLE) selects a term when its test is significant.
# A Bayesian model selects it when its posterior interval excludes 0, or when its posterior mean, median or
# mode passes a threshold. *Endogenous* terms come from the history so far, such as reciprocity. *Exogenous*
# terms come from the actors' attributes. The two behave so differently that each gets its own score.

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
from remcompanion.model.terms import ENDOGENOUS, SHIFTS
from remcompanion.report import page
from remcompanion.report.study import exhibits, term_plots, terms
from remcompanion.report.study.measures import MLE_TEST
from remcompanion.report.study.reading import course, leader, number
from remcompanion.report.study.view import open_study
from remcompanion.study.rules import Rules
from remcompanion.study.settings import make_settings

run = page.begin("04_selection", globals())
settings = make_settings(protocol, n_actors=n_actors, effects=effects, seed=seed, draws=draws)
rules = Rules(threshold, alpha, level)
study = open_study(settings, design, sizes, replicates, with_ebr=with_ebr, rules=rules, changed=run.changed)
distance, mcc, fdr = (
    {group: study.values(metric, group) for group in ("endogenous", "exogenous")}
    for metric in ("distance", "mcc", "fdr")
)

# %% tags=["remove-input"]
page.note(
    f"""
    These rules come closest to perfect selection, on average over the sizes. The figures are
    [distances](#both-at-once) from it, so lower is better.

    - Endogenous terms: **{leader(distance["endogenous"], highest=False)}**. The MLE's test has
      {number(distance["endogenous"][MLE_TEST].mean())}.
    - Exogenous terms: **{leader(distance["exogenous"], highest=False)}**. The MLE's test has
      {number(distance["exogenous"][MLE_TEST].mean())}.
    """,
    title="The answer",
    kind="tip",
)
exhibits.basis(study)

# %% [markdown]
# ## Are the real effects found?
#
# The true discovery rate (TDR) is the share of the real effects that a rule selects: its power. In each
# figure a column is a Bayesian model, a line is one of its criteria, and the black line is the MLE to beat.

# %%
exhibits.figure(study, "tdr", number=1)
endogenous, weak = study.values("tdr", "endogenous"), study.values("tdr", "weak")

# %%
page.say(f"""
    **Endogenous effects.** The MLE finds a share of {course(endogenous[MLE_TEST])}. Over all sizes the
    highest rate is that of {leader(endogenous, highest=True)}, and the lowest that of
    {leader(endogenous, highest=False)}.

    **Exogenous effects.** The weak ones are the hardest to see. Of those, the MLE finds
    {course(weak[MLE_TEST])}. Over all sizes {leader(weak, highest=True)} finds most, and
    {leader(weak, highest=False)} fewest. An interval or a test asks whether we are *sure* of an effect. A
    threshold only asks whether its estimate is *large*, which a noisy estimate often is.
""")
if study.is_comparable and "ebr_hs" in weak:
    page.say("""
        EBR's rings in row B are not on our lines. The authors' script scored two null terms in place of two
        weak effects, as the [scorecard](12_scorecard.py#shortened-names) shows.
    """)

# %% [markdown]
# ## Are the null effects left out?
#
# A rule can find every real effect by selecting everything. So we also count the share of the null effects
# that it selects. The paper calls this the false discovery rate (FDR), and we keep its name. Elsewhere it is
# the false positive rate, the one that a test promises to hold at α.

# %%
exhibits.figure(study, "fdr", number=2)

# %%
page.say(f"""
    The MLE's test promises {alpha:g}. Over all sizes it gives
    {number(fdr["exogenous"][MLE_TEST].mean(), 3)} for exogenous terms and
    **{number(fdr["endogenous"][MLE_TEST].mean(), 3)}** for endogenous terms. The most cautious rule on
    endogenous terms is {leader(fdr["endogenous"], highest=False)}, and the least cautious
    {leader(fdr["endogenous"], highest=True)}.

    An average hides *which* terms are selected in error. The next figure, which the paper does not have,
    shows them one by one.
""")

# %%
middle = study.sizes[len(study.sizes) // 2]
shares = terms.selection_shares(study, middle)
null = shares.loc[
    [term for term in shares.index if term in ENDOGENOUS and not settings.truth[term]], MLE_TEST
]
null_shifts, null_others = null[null.index.isin(SHIFTS)].mean(), null[~null.index.isin(SHIFTS)].mean()
page.figure(
    term_plots.selection_map(shares, settings.truth),
    f"""How often each rule selects each endogenous term, at M = {middle:,}. The real effects are on top, in
    bold. A perfect rule would be dark there, and light everywhere else.""",
    alt=f"""A heat map of terms by rules. The MLE selects a share of {number(null_shifts)} of the null
    participation shifts, and {number(null_others)} of the other null terms.""",
    name="selection-by-term",
)

# %%
page.say(f"""
    The MLE selects a share of {number(null_shifts)} of the null participation shifts (the terms that start
    with `ps`), and {number(null_others)} of the other null terms.
""")
if study.protocol.redundant_terms:
    page.say("""
        The shifts are a full set of dummy variables: from the second event on, exactly one of the seven is 1
        for every pair. Beside the baseline they are the dummy variable trap of ordinary regression (D4).
        [The next chapter](05_bias.py#the-participation-shifts) shows what that does to their estimates.
    """)

# %% [markdown]
# ## Both at once
#
# A perfect rule has TDR = 1 and FDR = 0. The distance from that corner weighs the two kinds of error alike:
#
# $$d = \sqrt{(1 - \text{TDR})^2 + \text{FDR}^2}$$

# %%
exhibits.figure(study, "distance", number=3)

# %%
page.say(f"""
    On endogenous terms the MLE's distance is {course(distance["endogenous"][MLE_TEST])}. That of the
    horseshoe mean, the rule that the paper recommends, is {course(distance["endogenous"]["abr_hs", "mean"])}.
    On exogenous terms the MLE has {course(distance["exogenous"][MLE_TEST])}, and the horseshoe mean
    {course(distance["exogenous"]["abr_hs", "mean"])}.

    Matthews' correlation (MCC) is the correlation, over terms, between being real and being selected. It
    weighs each *term* alike. Where most terms are null, it therefore rewards caution more than the distance
    does.
""")

# %%
exhibits.figure(study, "mcc", number=4)

# %%
page.say(f"""
    By this score the best rule over all sizes is {leader(mcc["endogenous"], highest=True)} for endogenous
    terms, where the MLE has {number(mcc["endogenous"][MLE_TEST].mean())} and the horseshoe mean
    {number(mcc["endogenous"]["abr_hs", "mean"].mean())}. For exogenous terms it is
    {leader(mcc["exogenous"], highest=True)}, where the MLE has {number(mcc["exogenous"][MLE_TEST].mean())}.
    Which score should you trust? Use the distance if a missed effect worries you most, and the MCC if a
    spurious one does.
""")

# %% [markdown]
# ## What to keep in mind

# %%
exhibits.departures(
    study,
    {
        "D2": "So the fitted model is not quite the true one, and null terms can make up for it.",
        "D4": "So the shifts can hardly be told from the baseline, nor the degrees from one another.",
        "D5": "So a null recency term can help to predict the wait.",
        "D8": "So the figures leave out ABR's median, and the tables repeat the mean in its columns.",
        "D9": "We call it the interval.",
        "D10": "So the smallest sizes have fewer replicates than the paper's captions say.",
    },
)

# %% [markdown]
# The [discussion](08_discussion.py) asks which findings hold without the departures.
#
# ## The numbers

# %%
exhibits.agreement(study, ["tdr", "fdr", "distance", "mcc"])
exhibits.table(study, "tdr", "B.3")
exhibits.table(study, "fdr", "B.4")
exhibits.table(study, "distance", "B.5")
exhibits.table(study, "mcc", "B.6")

# %% [markdown]
# ## Try it
#
# The first two score stored estimates again, and take seconds. The third simulates and fits a small study of
# your own, and says how long that will take. See [how to rerun a chapter](../docs/rerun.md).
#
# ```bash
# # Does a higher threshold lose real effects?
# remcompanion run 04_selection -p threshold 0.2
# # Does the MLE keep its promise without the departures?
# remcompanion run 04_selection -p protocol corrected
# # A world with inertia and no reciprocity
# remcompanion run 04_selection -p effects inertia=0.3,reciprocity=0 \
#     -p sizes 400,800 -p replicates 1-10
# ```
