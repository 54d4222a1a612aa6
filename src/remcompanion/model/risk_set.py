"""Who is at risk during one period, and the candidates of a run of steps: what could have happened then."""

from functools import cached_property

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.terms import Term


class Candidates:
    """The rows of a run of steps. In the sender model, a row's receiver is its sender."""

    def __init__(self, history: History, choice: np.ndarray, sizes: np.ndarray) -> None:
        self.n_actors, self.n_types = history.n_actors, n_outcomes(history)
        self.choice, self.bounds = choice, np.append(0, sizes.cumsum())
        self.step = np.arange(len(sizes)).repeat(sizes)
        self.pair, self.type = np.divmod(choice, self.n_types)
        self.sender, self.receiver = np.divmod(self.pair, self.n_actors)
        self.unchanging: dict[Term, np.ndarray] = {}

    @cached_property
    def reverse(self) -> np.ndarray:
        return self.receiver * self.n_actors + self.sender

    @cached_property
    def in_steps(self) -> dict[str, np.ndarray]:
        """Each row's place in a flat [step, actor] array."""
        offset = self.step * self.n_actors
        return {"Sender": offset + self.sender, "Receiver": offset + self.receiver}

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.step * (self.n_actors**2 * self.n_types) + self.choice

    def find(self, step: np.ndarray, choice: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, step * (self.n_actors**2 * self.n_types) + choice)


class RiskSet:
    """The candidates at a time, or at any, each coded as (sender × actors + receiver) × types + type.

    Only `choices` grows with the square of the actors.
    """

    def __init__(self, history: History, model: str = "tie", time: float | None = None) -> None:
        self.history, self.model, self.n_types = history, model, n_outcomes(history)
        self.present, n = history.present(time), history.n_actors
        self.sends, self.receives = sends, receives = np.zeros((2, n), bool)
        for able, side in zip((sends, receives), history.sides, strict=True):
            able[side] = self.present[side]
        self.listed = listed = history.setting.active
        if listed is not None:
            self.listed = listed = listed[sends[listed // n] & receives[listed % n]]
            margins = [np.bincount(ends, minlength=n) for ends in np.divmod(listed, n)]
        elif history.setting.undirected:
            margins = [sends * (sends.sum() - sends.cumsum()), sends * (sends.cumsum() - 1)]
        else:
            margins = [sends * (receives.sum() - receives), receives * (sends.sum() - sends)]
        # [sender or receiver, actor] the number of pairs in which the actor has that role
        self.margins = np.array([margins[0].clip(max=1)] * 2 if model == "sender" else margins)
        self._made: dict[int, Candidates] = {}

    def contains(self, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        if self.model == "sender":
            return (self.margins[0, sender] > 0) & (sender == receiver)
        if self.listed is not None:
            pair = sender * self.history.n_actors + receiver
            return np.searchsorted(self.listed, pair, side="right") > np.searchsorted(self.listed, pair)
        in_order = sender < receiver if self.history.setting.undirected else sender != receiver
        return self.sends[sender] & self.receives[receiver] & in_order

    @cached_property
    def choices(self) -> np.ndarray:
        everyone = np.arange(self.history.n_actors)
        if self.model == "sender":
            return self.with_types(np.flatnonzero(self.margins[0]) * (len(everyone) + 1))
        if self.listed is not None:
            return self.with_types(self.listed)
        return self.with_types(np.flatnonzero(self.contains(everyone[:, None], everyone)))

    def pairs_of(self, sender: int) -> np.ndarray:
        n = self.history.n_actors
        if self.listed is not None:
            return self.listed[slice(*np.searchsorted(self.listed, [sender * n, (sender + 1) * n]))]
        return sender * n + np.flatnonzero(self.contains(np.array(sender), np.arange(n)))

    def with_types(self, pairs: np.ndarray) -> np.ndarray:
        return (pairs[:, None] * self.n_types + np.arange(self.n_types)).ravel()

    def sizes(self, senders: np.ndarray) -> np.ndarray:
        """The number of candidates at steps whose events have these senders."""
        return self.summed(self.margins[0] * self.n_types, senders)

    def summed(self, by_sender: np.ndarray, senders: np.ndarray) -> np.ndarray:
        """[..., step] from [..., sender]: a sum over the candidates of steps whose events have these senders."""
        if self.model == "receiver":
            return by_sender[..., senders]
        return by_sender.sum(axis=-1, keepdims=True).repeat(len(senders), axis=-1)

    def candidates(self, senders: np.ndarray) -> Candidates:
        if self.model == "receiver":
            pairs = {sender: self.pairs_of(sender) for sender in set(senders)}
            choices = self.with_types(np.concatenate([pairs[sender] for sender in senders]))
            return Candidates(self.history, choices, self.sizes(senders))
        if (count := len(senders)) not in self._made:  # with them, the attribute terms are made only once
            self._made[count] = Candidates(self.history, np.tile(self.choices, count), self.sizes(senders))
        return self._made[count]


def n_outcomes(history: History) -> int:
    return len(history.setting.types) if history.setting.explain_type else 1
