"""The methods paragraph of a fit: what was fitted, to what and how, with the references to cite."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

import numpy as np

from remcompanion.analysis.defaults import Specification
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.labels import label
from remcompanion.analysis.selection import Rule
from remcompanion.model.terms import BASELINE, with_parts

# The paragraph cites each by its key.
_REFERENCES = {
    "Butts, 2008": "Butts, C. T. (2008). A relational event framework for social action. Sociological Methodology, "
    "38(1), 155-200.",
    "Carvalho et al., 2010": "Carvalho, C. M., Polson, N. G., & Scott, J. G. (2010). The horseshoe estimator for "
    "sparse signals. Biometrika, 97(2), 465-480.",
    "Karimova et al., 2024": "Karimova, D., van Erp, S., Leenders, R., & Mulder, J. (2024). Honey, I shrunk the "
    "irrelevant effects! Simple and fast approximate Bayesian regularization. Preprint, doi:10.31234/osf.io/2g8qm.",
    "Koop et al., preprint": "Koop, J., van Erp, S., & Shafiee Kamalabad, M. (preprint). Refining relational "
    "event models: Bayesian penalization and variable selection in REMs. Manuscript.",
    "Lerner & Lomi, 2020": "Lerner, J., & Lomi, A. (2020). Reliability of relational event model estimates under "
    "sampling: How to fit a relational event model to 360 million dyadic events. Network Science, 8(1), 97-135.",
    "Lerner & Lomi, 2023": "Lerner, J., & Lomi, A. (2023). Relational hyperevent models for polyadic interaction "
    "networks. Journal of the Royal Statistical Society Series A, 186(3), 577-600.",
    "Mitchell & Beauchamp, 1988": "Mitchell, T. J., & Beauchamp, J. J. (1988). Bayesian variable selection in linear "
    "regression. Journal of the American Statistical Association, 83(404), 1023-1032.",
    "Piironen & Vehtari, 2017": "Piironen, J., & Vehtari, A. (2017). Sparsity information and regularization in the "
    "horseshoe and other shrinkage priors. Electronic Journal of Statistics, 11(2), 5018-5051.",
    "Stadtfeld & Block, 2017": "Stadtfeld, C., & Block, P. (2017). Interactions, actors, and time: Dynamic network "
    "actor models for relational events. Sociological Science, 4, 318-352.",
}
_HALF = "half of an actor-oriented relational event model (Butts, 2008; Stadtfeld & Block, 2017)"
_MODELS = {
    "tie": "a tie-oriented relational event model (Butts, 2008)",
    "sender": f"the sender's {_HALF}",
    "receiver": f"the receiver's {_HALF}",
    "end": "a relational event model (Butts, 2008) for the ends of events",
    "sets": "a relational hyperevent model (Butts, 2008; Lerner & Lomi, 2023)",
}
_METHODS = {
    "abr": "approximate Bayesian regularisation (Karimova et al., 2024; Koop et al., preprint)",
    "ebr": "exact Bayesian regularisation (Koop et al., preprint)",
}
_PRIORS = {
    "ridge": "a ridge prior",
    "lasso": "a lasso prior",
    "horseshoe": "a horseshoe prior (Carvalho et al., 2010)",
    "grouped": "a horseshoe prior (Carvalho et al., 2010) with one scale for each family of terms",
    "spike-slab": "a spike-and-slab prior (Mitchell & Beauchamp, 1988)",
    "exact horseshoe": "a regularised horseshoe prior (Piironen & Vehtari, 2017)",
}


def describe(asked: Specification, fitted: Estimate, rule: Rule) -> str:
    text = " ".join([*_data(asked, fitted), *_terms(asked, fitted, rule), *_estimation(fitted, rule)])
    return "\n\n".join([text, "References", *(entry for key, entry in _REFERENCES.items() if key in text)])


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _data(asked: Specification, fitted: Estimate) -> Iterator[str]:
    data, model, setting = asked.data, asked.model, asked.data.history.setting
    yield f"We fitted {_MODELS['sets' if model.is_of_sets else model.orientation]} to {data.extent}."
    if n_before := sum(history.n_before_start for history in data.histories):
        yield f"The first {n_before:,} events served only as the past of the others."
    fewest, most = np.quantile(fitted.likelihood.n_at_risk, [0, 1]).astype(int)
    who = "actors" if model.orientation in ("sender", "receiver") else "pairs"
    who = "sets of its size" if model.is_of_sets else who
    count = f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}"
    yield f"At each event, {count} {f'combinations of types and {who}' if setting.explain_type else who} were at risk."
    if setting.active is not None:
        yield "Only pairs that ever had an event were included."
    if model.ordinal:
        yield "The likelihood used only the order of the events, and so left the baseline rate free to vary."
    else:
        yield "The likelihood used the waiting times between the events, with a constant baseline rate."
    if fitted.how.is_sampled:
        yield f"We sampled about {fitted.how.controls:,} non-events for each event (Lerner & Lomi, 2020)."


def _terms(asked: Specification, fitted: Estimate, rule: Rule) -> Iterator[str]:
    terms, random = [term for term in fitted.likelihood.terms if term.name != BASELINE], asked.model.random
    words = {term: label(term.name, {}) for term in with_parts([*terms, *random])}
    words = {
        term: " × ".join(each[0].lower() + each[1:] for each in text.split(" × "))
        for term, text in words.items()
    }
    yield f"The model included {_listed([words[term] for term in terms] or ['the baseline alone'])}."
    if asked.terms is None:
        yield "These are the package's default terms, less any that were collinear or had no finite estimate."
    if asked.data.history.weight is not None and any(term.is_count and term.weight for term in words):
        yield "Past events counted for their weights."
    if any(term.scaling == "log" for term in words):
        yield f"Terms marked log{', and counts of sets,' * asked.model.is_of_sets} entered as log(1 + x)."
    if standardised := [text for term, text in words.items() if term.standardised]:
        yield f"We standardised {_listed(standardised)} among the candidates at each event."
    if asked.vocabulary.memory and any(term.is_count for term in words):
        yield _memory(asked, fitted, rule)
    if random:
        groups = [
            f"{f'on {words[term.parts[0]]} ' if term.parts else ''}for each {term.level}" for term in random
        ]
        yield f"The model also had independent normal random effects {_listed(groups)}."


def _memory(asked: Specification, fitted: Estimate, rule: Rule) -> str:
    unit, memory = asked.data.time_unit.replace("as in the data", "time units"), asked.vocabulary.memory
    if "window" in memory:
        youngest, oldest = memory["window"]
        return f"Counts took in the events that were {youngest:g} to {oldest:g} {unit} old."
    text = f"In the counts, past events faded with a half-life of {memory['half_life']:.3g} {unit}"
    if not fitted.mle.half_life:
        return f"{text}."
    _, lower, upper = fitted.mle.half_life.summary(rule.level)
    interval = f"{100 * rule.level:g}% interval {lower:.3g} to {upper:.3g}".replace("inf", "infinity")
    return f"{text} ({interval}). We estimated it by profile likelihood, and the terms' intervals allow for that."


def _estimation(fitted: Estimate, rule: Rule) -> Iterator[str]:
    how = fitted.how
    if fitted.draws is None:
        laplace = ", with the random effects integrated out by Laplace's approximation" * bool(
            fitted.random_terms
        )
        yield f"We estimated the model by maximum likelihood{laplace}."
    else:
        name = how.prior.removeprefix("scaled-")
        prior = _PRIORS.get(f"exact {name}" * (how.method == "ebr"), _PRIORS[name])
        prior += " on each term's effect over its range" * how.shrinkage.is_scaled
        yield f"We estimated the model by {_METHODS[how.method]}, with {prior}."
        chains = f"We ran {how.chains} chain{'s' * (how.chains > 1)} of {fitted.draws.shape[1]:,} draws"
        yield (
            chains
            + f", and the largest R-hat was {fitted.diagnostics['r_hat'].max():.3f}" * (how.chains > 1)
            + "."
        )
    yield f"Intervals are {how.describe_interval(rule.level)}s, and a term counts as selected if {rule}."
    conventions = ", under the conventions of the R package remstats" * (how.conventions == "remstats")
    yield f"We used version {version('remcompanion')} of the Python package remcompanion{conventions}."
