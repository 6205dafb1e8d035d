"""Diagrams as TikZ pictures."""

import cmath
import math
from collections import defaultdict
from itertools import combinations, product

from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.graphs.multigraph import PHI, PLAIN, ROOT, Graph

STYLES = r"""\usetikzlibrary{arrows.meta, decorations.markings}
\tikzset{
  root/.style={draw, circle, fill=white, inner sep=1.8pt},
  vertex/.style={circle, fill, inner sep=1.3pt},
  phi/.style={draw, rectangle, fill=black!30, inner sep=2.2pt},
  D/.style={},
  C/.style={densely dashed},
  G/.style={postaction=decorate, decoration={markings, mark=at position 0.62 with {\arrow{Stealth}}}},
}"""
SHAPES = {ROOT: "root", PLAIN: "vertex", PHI: "phi"}
LINE_CM, LOOP_CM = 0.85, 0.19


def picture(diagram: Diagram) -> str:
    """The root is an open circle and φ a square. A G has an arrow towards later u, and a C is dashed."""
    places = _layout(diagram.graph)
    bundles = defaultdict(list)
    for name, (v, w) in diagram.lines():
        bundles[min(v, w), max(v, w)].append((name, v, w))
    commands = []
    for (low, high), lines in bundles.items():
        for i, (name, v, w) in enumerate(lines):
            if v == w:
                radius = LOOP_CM * (1 + 0.45 * i)
                centre = places[v] + radius * _outwards(diagram.graph, places, v)
                commands.append(rf"\draw[{name}] {_point(centre)} circle ({radius:.2f});")
            else:
                spread = i - (len(lines) - 1) / 2
                bend = round(spread * min(75, 170 / len(lines))) * (1 if (v, w) == (low, high) else -1)
                commands.append(rf"\draw[{name}] {_point(places[w])} to[bend left={bend}] {_point(places[v])};")
    commands += [
        rf"\node[{SHAPES[kind]}] at {_point(p)} {{}};" for kind, p in zip(diagram.graph.kinds, places, strict=True)
    ]
    return "\n".join([r"\begin{tikzpicture}[baseline=(current bounding box.center)]", *commands, r"\end{tikzpicture}"])


def _point(place: complex) -> str:
    return f"({place.real:.2f},{place.imag:.2f})"


def _outwards(graph: Graph, places: list[complex], v: int) -> complex:
    """The direction from a vertex that is farthest from its lines."""
    taken = [cmath.phase(places[w] - places[v]) for w in graph.neighbours()[v] if w != v]
    angles = (math.pi * step / 12 for step in range(24))
    return cmath.exp(1j * min(angles, key=lambda angle: max((math.cos(angle - t) for t in taken), default=0)))


def _layout(graph: Graph) -> list[complex]:
    """Stress majorisation from a few starts: distances on the page follow distances in the graph."""
    vertices = range(len(graph.kinds))
    distance = [
        [0 if v == w else 1 if w in ends else len(vertices) for w in vertices]
        for v, ends in enumerate(graph.neighbours())
    ]
    for m, v, w in product(vertices, repeat=3):
        distance[v][w] = min(distance[v][w], distance[v][m] + distance[m][w])

    def stress(places: list[complex]) -> float:
        return round(
            sum((abs(places[v] - places[w]) / distance[v][w] - 1) ** 2 for v, w in combinations(vertices, 2)), 3
        )

    starts = ([distance[0][v] + 1j * math.sin(seed * v) for v in vertices] for seed in (0, 1, 2, 4))
    places = min((_relaxed(start, distance) for start in starts), key=stress)
    centre = sum(places) / len(places) - places[0]
    return [(place - places[0]) * LINE_CM * cmath.exp(-1j * cmath.phase(centre)) for place in places]


def _relaxed(places: list[complex], distance: list[list[int]]) -> list[complex]:
    for _, v in product(range(150 if len(places) > 1 else 0), range(len(places))):
        others = [(p, d) for p, d in zip(places, distance[v], strict=True) if d]
        pulls = [(p + cmath.rect(d, cmath.phase(places[v] - p))) / d**2 for p, d in others]
        places[v] = sum(pulls) / sum(1 / d**2 for _, d in others)
    return places
