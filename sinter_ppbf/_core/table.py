"""Every decoder's name, where it lives, and what it can do. It loads none of them."""

import enum
from typing import NamedTuple


class Ability(enum.Flag):
    INFLUENCE = enum.auto()  # It takes `depth` and `precision`.
    PICTURES = enum.auto()
    PAIRS = enum.auto()  # Its correction is made of edges, and matches the defects in pairs.
    PROBABILITIES = enum.auto()  # It reads them, and has a confidence.
    PER_SHOT = enum.auto()  # It takes each shot's own.
    GAPS = enum.auto()
    HERALDS = enum.auto()  # It reads them as conditions.
    UNDECOMPOSED = enum.auto()  # It takes errors that it can split into edges itself.
    HYPEREDGES = enum.auto()  # It takes any error.


class Entry(NamedTuple):
    maker: str  # In `_decoders`. It takes an `ErrorModel` and `Options`, and gives a `Decoder`.
    abilities: Ability
    peer: str | None = None  # Sinter's name for a decoder that it must be as accurate as.


_PAPER = Ability.INFLUENCE | Ability.PICTURES | Ability.PAIRS
_EXACT = Ability.PAIRS | Ability.PROBABILITIES | Ability.PER_SHOT | Ability.GAPS
_WHOLE = Ability.PROBABILITIES | Ability.PER_SHOT | Ability.HERALDS | Ability.UNDECOMPOSED

DECODERS = {
    "ppbf": Entry("proximity.decoder:ProximityDecoder", _PAPER),
    "ppbf-literal": Entry("proximity.decoder:ProximityDecoder", _PAPER),
    "ppbf-soft": Entry("soft.engine:soft_decoder", Ability.PAIRS | Ability.PROBABILITIES),
    "ppbf-exact": Entry("exact:exact_decoder", _EXACT, "pymatching"),
    "ppbf-correlated": Entry(
        "correlated.decoder:correlated_decoder", _EXACT | _WHOLE, "pymatching-correlated"
    ),
    "ppbf-hypergraph": Entry(
        "hypergraph.decoder:hypergraph_decoder",
        _WHOLE | Ability.GAPS | Ability.HYPEREDGES,
        "pymatching-correlated",
    ),
    "ppbf-hypergraph-fast": Entry("hypergraph.decoder:fast_decoder", _WHOLE | Ability.HYPEREDGES),
}
ALIASES = {"ppbf-diverse": "ppbf-exact"}
DECODERS |= {alias: DECODERS[name] for alias, name in ALIASES.items()}


def names_that(abilities: Ability) -> tuple[str, ...]:
    """The decoders that have all of these, each under one name."""
    return tuple(n for n, e in DECODERS.items() if abilities in e.abilities and n not in ALIASES)
