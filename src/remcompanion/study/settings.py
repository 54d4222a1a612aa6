"""Everything that decides a study's numbers. A folder holds the results of one set of settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from remcompanion.errors import check_choice
from remcompanion.fitting.settings import Estimation
from remcompanion.model.terms import BASELINE
from remcompanion.paper.generator import N_ACTORS, TRUE_EFFECTS, Scenario, model_terms
from remcompanion.paper.protocol import PROTOCOLS, Protocol, with_departures

ABR_DRAWS, _ABR_WARMUP = 50_000, 1000
_EBR_CHAINS = 2


@dataclass(frozen=True)
class Settings:
    """`seed` is the samplers': a history's seed follows from its replicate. With `ties_miss` a hit rate follows the
    paper's rule for ties.
    """

    protocol: Protocol
    scenario: Scenario
    seed: int
    abr_draws: int
    ties_miss: bool

    def estimation(self, model: str) -> Estimation:
        """EBR runs until its chains have settled. A spike-and-slab draw is dearer than the others, and worth more."""
        if model == "ebr_hs":
            return Estimation.of_model(model, chains=_EBR_CHAINS)
        draws = self.abr_draws // (5 if model == "abr_spike_slab" else 1)
        return Estimation.of_model(model, draws=draws, warmup=_ABR_WARMUP, chains=1)

    @property
    def truth(self) -> dict[str, float]:
        """The true coefficient of every fitted term."""
        effects = dict(self.scenario.effects)
        return {term: effects.get(term, 0.0) for term in (BASELINE, *model_terms(self.protocol))}

    def to_json(self) -> dict[str, Any]:
        rest = {name: value for name, value in vars(self).items() if isinstance(value, int)}
        return {
            "departures": list(self.protocol.departures),
            "n_actors": self.scenario.n_actors,
            "effects": dict(self.scenario.effects),
            **rest,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Format 1 has the paper's rule for ties under every protocol, and a fixed length of EBR's chains."""
        rest = {"ties_miss": True, **{name: stored[name] for name in stored if not name.startswith("ebr_")}}
        scenario = Scenario(rest.pop("n_actors"), tuple(rest.pop("effects").items()))
        return cls(with_departures(rest.pop("departures")), scenario, **rest)

    def differences(self, asked: "Settings") -> list[str]:
        """Each setting in which `asked` differs from these, in words."""
        here, there = self._flat(), asked._flat()
        return [
            f"{name} is {here.get(name, 0)} there, not {there.get(name, 0)}"
            for name in here | there
            if here.get(name, 0) != there.get(name, 0)
        ]

    def _flat(self) -> dict[str, Any]:
        rest = self.to_json()
        del rest["departures"], rest["ties_miss"]
        effects = {f"the effect of {term}": size for term, size in rest.pop("effects").items()}
        return {"protocol": self.protocol.name, **rest, **effects}


def make_settings(
    protocol: str | Protocol = "paper",
    *,
    n_actors: int = N_ACTORS,
    effects: Mapping[str, float] | None = None,
    seed: int = 1,
    draws: int = ABR_DRAWS,
) -> Settings:
    """The paper's settings, with changes. `effects` replace or join the paper's true effects; 0 removes one."""
    if isinstance(protocol, str):
        check_choice("protocol", protocol, PROTOCOLS)
        protocol = PROTOCOLS[protocol]
    terms = [BASELINE, *model_terms(protocol)]
    for term in effects or {}:
        check_choice("term", term, terms)
    sizes = TRUE_EFFECTS | {term: float(effects[term]) for term in terms if effects and term in effects}
    scenario = Scenario(
        n_actors, tuple((term, size) for term, size in sizes.items() if size or term == BASELINE)
    )
    return Settings(protocol, scenario, seed, draws, ties_miss=protocol.preset == "paper")
