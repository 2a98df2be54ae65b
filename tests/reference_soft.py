"""`ppbf-soft` and `ppbf-diverse` as docs/variants.md describes them: slow, with dicts and lists.

They take a piece's labels, since those break ties, and share no other code with the package.
"""

import collections
import itertools
import math
import statistics

UNIT, HEAVIEST, NO_EXIT = 32, 8000, 1 << 41
Way = collections.namedtuple("Way", "check weight path")
Match = collections.namedtuple("Match", "mate weight path")


def odds(weight):
    return math.exp(-min(weight, HEAVIEST) / UNIT)


def rounded(belief):
    fraction, exponent = math.frexp(belief)
    return math.ldexp(round(fraction * 2**27), exponent - 27)


class Soft:
    def __init__(self, piece, width):
        self.boundary, self.width = piece.size, width
        median = statistics.median([w for w in piece.weights if w > 0] or [1])
        self.edges = collections.defaultdict(list)
        for edge, ((a, b), w) in enumerate(zip(piece.ends.tolist(), piece.weights, strict=True)):
            weight = min(max(round(UNIT * w / median * min(max(median, 2), 8)), 1), HEAVIEST)
            self.edges[b].append((weight, a, edge))
            if b != self.boundary:
                self.edges[a].append((weight, b, edge))
        self.exits = collections.defaultdict(lambda: Match(self.boundary, NO_EXIT, None))
        for way in self.search(self.boundary):
            self.exits[way.check] = Match(self.boundary, way.weight, way.path)
        self.rows = []
        for check in range(piece.size):
            ways = itertools.islice(self.search(check, width), width)
            self.rows.append(list(itertools.takewhile(lambda way: way.weight < HEAVIEST, ways)))

    def search(self, source, most_edges=None):
        """Yields the checks from the nearest, each with the summed weight of its paths."""
        frontier, summed, passed = {source: (0, [])}, {source: 0}, set()
        while frontier:
            check = min(frontier, key=lambda c: (frontier[c][0], c))
            distance, path = frontier.pop(check)
            passed.add(check)
            yield Way(check, summed[check], path)
            for weight, other, edge in sorted(self.edges[check])[:most_edges]:
                if other in passed:
                    continue
                total = summed[check] + weight
                if other in summed:
                    gap = abs(total - summed[other]) / UNIT
                    total = min(total, summed[other]) - round(UNIT * math.log1p(math.exp(-gap)))
                summed[other] = max(total, 1)
                if other not in frontier or distance + weight < frontier[other][0]:
                    frontier[other] = distance + weight, [*path, edge]

    def reach(self, count, near):
        return min(self.width, near * self.boundary // count + 1)

    def match_greedily(self, defects, member=0):
        waiting, matching = list(defects), {}
        for round_number in range(32):
            reach = self.reach(len(waiting), 6)
            pairs = [
                (a, way, a * self.width + rank)
                for i, a in enumerate(waiting)
                for rank, way in enumerate(self.rows[a][:reach])
                if way.check in waiting[i + 1 :]
            ]
            chances = [odds(max(way.weight + noise(member, entry), 0)) for _, way, entry in pairs]
            freedom = self.balance(waiting, pairs, chances)
            if round_number == member == 0:
                self.freedom = {**freedom, self.boundary: 1}
            picks = {
                a: (rounded(odds(self.exits[a].weight) * freedom[a]), math.inf, self.exits[a])
                for a in waiting
            }
            for (a, (b, weight, path), entry), chance in zip(pairs, chances, strict=True):
                belief = rounded(chance * freedom[a] * freedom[b])
                picks[a] = max(picks[a], (belief, entry, Match(b, weight, path)))
                picks[b] = max(picks[b], (belief, entry, Match(a, weight, path)))
            for a, (*_, pick) in picks.items():
                if pick.mate == self.boundary:
                    row = self.rows[a]
                    if pick.weight <= (row[reach - 1].weight if reach <= len(row) else HEAVIEST):
                        matching[a] = pick
                elif picks[pick.mate][2].mate == a:
                    matching[a] = pick
            before, waiting = waiting, [a for a in waiting if a not in matching]
            if waiting in ([], before):
                break
        while waiting:
            self.match_stranded(waiting.pop(0), waiting, matching)
        return matching

    def balance(self, waiting, pairs, chances):
        partners = {a: [] for a in waiting}
        for (a, way, _), chance in zip(pairs, chances, strict=True):
            partners[a].append((way.check, chance))
            partners[way.check].append((a, chance))
        out = {a: odds(self.exits[a].weight) for a in waiting}
        x = {a: (out[a] ** 2 + sum(p for _, p in partners[a])) ** -0.5 for a in waiting}
        for _ in range(4):
            x = {a: 1 / (out[a] + sum(p * x[b] for b, p in partners[a])) for a in waiting}
        return x

    def match_stranded(self, a, waiting, matching):
        matching[a] = way_out = self.exits[a]
        for b, weight, _ in self.search(a):
            if weight > 2 * way_out.weight:
                return
            if b in waiting and weight < way_out.weight + self.exits[b].weight:
                waiting.remove(b)
                path = next(w.path for w in self.search(max(a, b)) if w.check == min(a, b))
                matching[a], matching[b] = Match(b, weight, path), Match(a, weight, path)
                return

    def belief(self, matching, a):
        return odds(matching[a].weight) * self.freedom[a] * self.freedom[matching[a].mate]

    def confidence(self, matching):
        return min([1, *(self.belief(matching, a) for a in matching)])

    def match(self, defects):
        matching = self.match_greedily(defects)
        return matching, self.confidence(matching)

    def decode(self, defects):
        """The edges to flip, some perhaps twice, and the confidence."""
        matching, confidence = self.match(defects) if defects else ({}, 1)
        edges = [edge for a, match in matching.items() if a < match.mate for edge in match.path]
        return edges, confidence


def noise(member, entry):
    mixed = (entry + member * 2**26) * 0x9E3779B1 % 2**32
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D % 2**32
    return mixed * 128 // 2**32 - 64 if member else 0


class Diverse(Soft):
    def match(self, defects):
        first, confidence = super().match(defects)
        best = self.mend(first, defects)
        for member in range(1, 8):
            if self.confidence(best) >= 0.02:
                break
            merged = self.merge(best, self.mend(self.match_greedily(defects, member), defects))
            if merged == best:
                break
            best = merged
        return best, min(confidence, self.confidence(best))

    def mend(self, matching, defects):
        stack = [a for a in defects if self.belief(matching, a) < 0.2]
        for _ in range(8 * len(defects)):
            if not stack:
                break
            for a, match in reversed(self.find_chain(matching, defects, stack.pop())):
                matching[a] = match
                if match.mate != self.boundary:
                    matching[match.mate] = match._replace(mate=a)
                stack += [c for c in (a, match.mate) if c != self.boundary and c not in stack]
        return matching

    def ways(self, defects, a):
        """The matches open to a, in the order in which the kernel meets them."""
        reach = self.reach(len(defects), 14)
        ways = [way for way in self.rows[a][:reach] if way.check in defects]
        if self.boundary <= 4 * self.width and len(defects) < 2 * reach:
            ways.sort(key=lambda way: defects.index(way.check))
        return [self.exits[a] if way.check == a else Match(*way) for way in ways]

    def find_chain(self, matching, defects, source):
        """New matches that make the matching lighter, or none."""
        boundary, (anchor, gain, _) = self.boundary, matching[source]
        chains, best_gain = [(source, anchor, gain, {source, anchor}, [])], collections.Counter()
        for free, anchor, gain, used, matches in chains:
            if gain < best_gain[free]:
                continue
            for way in self.ways(defects, free):
                jilted, saved, _ = matching.get(way.mate, (boundary, 0, None))
                paid, longer = gain - way.weight, [*matches, (free, way)]
                if way.mate == anchor:
                    if paid > 0:
                        return longer
                    continue
                if way.mate != boundary and way.mate in used:
                    continue
                if jilted == boundary == anchor:
                    if paid + saved > 0:
                        return longer
                    continue
                if jilted != boundary and paid <= (-6 * UNIT if anchor == boundary else 0):
                    continue
                ends = (anchor, boundary) if jilted == boundary else (jilted, anchor)
                if paid + saved > best_gain[ends[0]]:
                    best_gain[ends[0]] = paid + saved
                    chains.append((*ends, paid + saved, used | {way.mate, jilted}, longer))
                    if len(chains) == 512:
                        return []
        return []

    def merge(self, best, rival):
        merged = dict(best)
        for start in best:
            cycle = [start]
            for a in cycle:
                cycle += {best[a].mate, rival[a].mate} - {self.boundary, *cycle}
            weights = [sum(m[a].weight for a in cycle if a < m[a].mate) for m in (best, rival)]
            if best[start].mate != rival[start].mate and weights[1] < weights[0]:
                merged[start] = rival[start]
        return merged
