"""Independent answers in rational arithmetic, and the awkward graphs to ask them of."""

import heapq
import itertools
import random
import tomllib
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

import graphbc

CASES = tomllib.loads((Path(__file__).parents[1] / "data" / "cases.toml").read_text())


class Toy(NamedTuple):
    """Edges are (u, v, length), with lengths as fractions."""

    edges: list
    directed: bool = False
    weighted: bool = False

    def graph(self):
        tails, heads, lengths = zip(*self.edges, strict=True)
        return graphbc.Graph.from_edges(
            tails, heads, list(map(float, lengths)) if self.weighted else None, self.directed
        )

    @property
    def vertices(self):
        return sorted({v for edge in self.edges for v in edge[:2]})

    def arcs(self):
        arcs = defaultdict(dict)
        for u, v, length in self.edges:
            for tail, head in [(u, v)] if self.directed else [(u, v), (v, u)]:
                if tail != head:
                    arcs[tail][head] = min(length, arcs[tail].get(head, length)) if self.weighted else 1
        return arcs


def shortest_paths(arcs, source):
    """Distances in the order settled, and path counts."""
    distance, paths, heap = {}, defaultdict(int), [(0, source, 1)]
    while heap:
        here, v, count = heapq.heappop(heap)
        while heap and heap[0][:2] == (here, v):
            count += heapq.heappop(heap)[2]
        if v not in distance:
            distance[v], paths[v] = here, count
            for w, length in arcs[v].items():
                if w not in distance:
                    heapq.heappush(heap, (here + length, w, count))
    return distance, paths


def weights_of(toy, given):
    if isinstance(given, dict):
        return {v: Fraction(weight) for v, weight in given.items()}
    return dict.fromkeys(toy.vertices if given is None else given, 1)


def betweenness(toy, sources=None, targets=None, cutoff=None, edges=False):
    """By label; with `edges`, by pair of labels. `sources` and `targets` may be dicts of weights."""
    sources, targets = weights_of(toy, sources), weights_of(toy, targets)
    arcs, half = toy.arcs(), 1 if toy.directed else 2
    scores, edge_scores = dict.fromkeys(toy.vertices, Fraction(0)), defaultdict(Fraction)
    for source, weight in sources.items():
        distance, paths = shortest_paths(arcs, source)
        dependency = defaultdict(Fraction)
        for v in reversed(distance):
            for w, length in arcs[v].items():
                flow = 0
                if distance[v] + length == distance[w] and (cutoff is None or distance[w] <= cutoff):
                    flow = Fraction(paths[v], paths[w]) * (weight * targets.get(w, 0) + dependency[w])
                dependency[v] += flow
                edge_scores[(v, w) if toy.directed or v < w else (w, v)] += Fraction(flow, half)
            scores[v] += dependency[v] / half if v != source else 0
    return edge_scores if edges else scores


def closeness(toy, cutoff=None, direction="out", target_weights=None):
    """By dataset, a list in the order of the labels."""
    if direction == "in":
        toy = toy._replace(edges=[(v, u, length) for u, v, length in toy.edges])
    arcs, rows, weights = toy.arcs(), [], weights_of(toy, target_weights)
    for source in toy.vertices:
        distances = shortest_paths(arcs, source)[0].items()
        found = [(Fraction(d), weights[v]) for v, d in distances if d and d <= (cutoff or d) and weights.get(v)]
        reach, total = sum(w for _, w in found), sum(w * d for d, w in found)
        rows.append((reach and reach / total, sum(w / d for d, w in found), max(found, default=[0])[0], reach, total))
    names = "closeness", "harmonic", "eccentricity", "reach", "distance_sum"
    return {name: np.array(column, float) for name, column in zip(names, zip(*rows, strict=True), strict=True)}


def assert_scores(found, expected):
    """The contract: within 1e-10, relative or else absolute."""
    expected = np.array([float(value) for value in (expected.values() if isinstance(expected, dict) else expected)])
    assert len(found) == len(expected)
    assert np.all(np.abs(found - expected) <= 1e-10 * np.maximum(expected, 1)), np.abs(found - expected).max()


_LENGTHS = [
    [Fraction(1), Fraction(2), Fraction(3)],
    [Fraction(tenths, 10) for tenths in (1, 2, 3, 4, 7)],
    [Fraction(1, strength) for strength in (1, 2, 3, 6)],
    [Fraction(10**13 + extra) for extra in (0, 1, 2)] + [Fraction(2 * 10**13 + 1)],
    [Fraction(length) for length in range(1, 101)],
]


def awkward(seed, size=30):
    """Trees, chains, cycles, twins, cliques and noise, glued at random, in several components."""
    rng = random.Random(seed)
    pairs, count = [(0, 1)], 2
    while count < rng.randint(size // 3, size):
        a, b, new = rng.randrange(count), rng.randrange(count), list(range(count, count + rng.randint(1, 5)))
        shape = rng.choice(["tree", "chain", "cycle", "twins", "true twins", "clique", "noise", "apart"])
        if shape == "tree":
            pairs += [(rng.choice([a, *new[:place]]), v) for place, v in enumerate(new)]
        elif shape in ("chain", "cycle", "apart"):
            stops = {"chain": [a, *new, b], "cycle": [a, *new, a], "apart": [*new, new[0]]}[shape]
            pairs += itertools.pairwise(stops)
        elif shape.endswith("twins"):
            neighbours = {w for pair in pairs if a in pair for w in pair} - ({a} if shape == "twins" else set())
            pairs += [(v, w) for v in new for w in sorted(neighbours) + (new if shape == "true twins" else [])]
        elif shape == "clique":
            pairs += [(v, w) for v in new for w in (a, *new) if w < v]
        else:
            pairs += [(rng.randrange(count), rng.randrange(new[-1] + 1)) for _ in range(2 * len(new))]
        count += len(new)
    directed, weighted, lengths = seed % 3 == 2, seed % 2 == 1, rng.choice(_LENGTHS)
    if directed:
        pairs += [pair[::-1] for pair in pairs if rng.random() < 0.5]
    label = rng.sample(range(-20, 10 * count), count)
    return Toy([(label[u], label[v], rng.choice(lengths)) for u, v in pairs], directed, weighted)


def diamonds(count, first=0):
    """Joint 3i leads through 3i + 1 and 3i + 2 to joint 3i + 3."""
    return [
        (first + 3 * i + u, first + 3 * i + v, 1) for i in range(count) for u, v in ((0, 1), (0, 2), (1, 3), (2, 3))
    ]


def diamond_scores(count):
    def joint(i):
        return 9 * i * (count - i) + Fraction((i > 0) + (i < count), 2)

    def side(i):
        return Fraction((3 * i + 1) * (3 * (count - i) - 2), 2)

    return [joint(v // 3) if v % 3 == 0 else side(v // 3) for v in range(3 * count + 1)]


def layers(count, width):
    """Each layer is joined completely to the next, so path counts grow `width`-fold with every hop."""
    return [(v, (v // width + 1) * width + w, 1) for v in range((count - 1) * width) for w in range(width)]


def layer_scores(count, width, sources):
    """Paths to a far layer spread evenly over each layer between, and those to a source's own over both sides."""
    scores = [Fraction(0)] * count
    for home in (source // width for source in sources):
        beside = [layer for layer in (home - 1, home + 1) if 0 <= layer < count]
        for layer in range(count):
            scores[layer] += layer if layer < home else count - 1 - layer if layer > home else 0
            scores[layer] += Fraction(width - 1, width * len(beside)) if layer in beside else 0
    return [score / 2 for score in scores for _ in range(width)]


def torus(k):
    return [
        (k * x + y, k * ((x + dx) % k) + (y + dy) % k, 1)
        for x in range(k)
        for y in range(k)
        for dx, dy in ((0, 1), (1, 0))
    ]


def hub(leaves):
    return [(0, leaf, 1) for leaf in range(1, leaves + 1)] + [(1, 2, 1)]


def case_file(name, folder="."):
    """A case's file, and its options as keywords."""
    path = Path(folder) / f"{name}.txt"
    path.write_bytes(CASES[name]["text"].encode())
    return path, {option[2:].replace("-", "_"): True for option in CASES[name].get("options", [])}


def case_answer(name, key):
    return {
        int(label): Fraction(value) for label, value in sorted(CASES[name][key].items(), key=lambda item: int(item[0]))
    }
