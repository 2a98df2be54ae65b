"""A model with links, made ready to decode."""

import functools
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sinter_ppbf._decoders.correlated.engine import CorrelatedEngine, confidence_of, revised
from sinter_ppbf._decoders.correlated.jury import Jury
from sinter_ppbf._decoders.exact.decoder import ExactDecoder
from sinter_ppbf._decoders.exact.per_shot import PerShot
from sinter_ppbf._model.causes import causes_of, has_links
from sinter_ppbf._model.error_model import ErrorModel
from sinter_ppbf._model.graph import (
    BOUNDARY,
    Certain,
    Graph,
    ends_of,
    likeliest,
)
from sinter_ppbf._model.pieces import (
    POOL_BELOW,
    Piece,
    general_piece,
    groups_of,
    link_matrix,
    part_of,
    split,
)
from sinter_ppbf._model.splitting import resplit
from sinter_ppbf._options import Options
from sinter_ppbf._read.overrides import Entries
from sinter_ppbf._runtime.batch import bits_of
from sinter_ppbf._runtime.changes import Changes, Reweigher
from sinter_ppbf._runtime.protocol import Answers


def correlated_decoder(model: ErrorModel, _: Options) -> ExactDecoder:
    return decoder_of_split(resplit(model))


def decoder_of_split(model: ErrorModel) -> ExactDecoder:
    return (CorrelatedDecoder if has_links(model) else ExactDecoder)(model)


class CorrelatedDecoder(ExactDecoder):
    """Each family is one of its `pieces`. What no link touches is decoded as by `ppbf-exact`."""

    def __init__(self, errors: ErrorModel) -> None:
        edge_of = likeliest(ends_of(errors), errors.weights)[1]
        self._causes = causes_of(errors, edge_of, impossible=False)
        super().__init__(errors)

    def _split(self, graph: Graph) -> list[Piece]:
        links = self._causes.edges[len(graph.ends) :]
        link, edge = links.nonzero()
        tied = np.column_stack([links.indices[links.indptr[link]], edge])
        joins = np.concatenate([graph.ends[graph.ends[:, 1] != BOUNDARY], graph.ends[tied, 0]])
        _, owner = csgraph.connected_components(link_matrix(joins, graph.num_detectors), False)
        owners = owner[graph.ends[:, 0]]
        linked = np.unique(owners[edge])
        self._is_linked = np.isin(owners, linked)
        edges = groups_of(
            np.where(self._is_linked, np.searchsorted(linked, owners), len(linked)), len(linked) + 1
        )
        families = [general_piece(graph, own) for own in edges[:-1]]
        return families + split(graph, pool_below=POOL_BELOW, lattices=False, among=edges[-1])

    def _new_engine(self, piece: Piece) -> Any:
        if not self._is_linked[piece.edges[0]]:
            return super()._new_engine(piece)
        faults, causes = self.graph.faults[piece.edges], self._causes.among(piece.edges)
        return CorrelatedEngine(piece, faults, causes, self._row_width)

    @functools.cached_property
    def per_shot(self) -> PerShot:
        return CorrelatedPerShot(self.errors, self.graph.certain)


class CorrelatedPerShot(PerShot):
    """There is no gate: every shot goes to a jury on the whole model."""

    def __init__(self, errors: ErrorModel, certain: Certain | None) -> None:
        super().__init__(errors, certain)
        is_seen = ends_of(errors)[:, 0] != BOUNDARY
        causes = causes_of(errors, np.where(is_seen, is_seen.cumsum() - 1, -1), impossible=True)
        family = part_of(self.piece, np.flatnonzero(is_seen))
        faults = errors.faults[family.edges]
        self._jury = Jury(family, faults, causes, is_fixed=False)
        self._writer = self._jury.writer(faults)
        self._causes = Reweigher(causes.uses, errors.probabilities, len(causes.odds))
        self._observables = [np.unique(faults[piece.edges].indices) for piece in self._jury.pieces]

    def _decode(
        self, defects: np.ndarray, changes: Changes, given: list[Entries], answers: Answers
    ) -> None:
        out, gaps = answers.predictions, answers.gaps
        if gaps is None and answers.confidence is not None:
            gaps = np.empty((len(out), self.errors.faults.shape[1]))
        plain = np.zeros_like(out)  # Finding these also refuses impossible shots.
        super()._decode(defects, changes, given, Answers(plain, None, None, gaps))
        doubts = np.ones((len(out), len(self._observables)), bool), self._causes.changes(*given)
        margins = self._jury.decide(defects, self._writer, out, *doubts)
        if answers.weights is not None:
            corrections = self._no_corrections(len(out))
            self._jury.decide(defects, self._jury_corrector, corrections, *doubts)
            answers.weights[:] = self._weigh(corrections, changes)
        if gaps is not None:
            least = np.full_like(gaps, np.inf)
            for observables, margin in zip(self._observables, margins.T, strict=True):
                for k in observables:
                    own = revised(gaps[:, k], margin, bits_of(plain ^ out, k))
                    least[:, k] = np.minimum(least[:, k], own)
            gaps[:] = np.where(np.isfinite(least), least, gaps)
        if gaps is not None and answers.confidence is not None:
            answers.confidence[:] = confidence_of(gaps)

    @functools.cached_property
    def _jury_corrector(self) -> Any:
        identity = scipy.sparse.identity(len(self.piece.ends), np.uint8, "csr")
        return self._jury.writer(identity[self._jury.piece.edges])
