"""Draws balance and lookup time against the peers. After `./dev bench in_process`:

PYTHONPATH=tests python3 -m bench.plot >docs/internals/peers.svg
"""

import json
from functools import partial
from html import escape

from bench.framework import alternate, measure
from harness.ringd import nodes, ringctl

ROW_HEIGHT = 22
LONGEST_BAR = 380


def overloads() -> dict[str, float]:
    ring = json.dumps({"rings": [{"name": "r", "nodes": nodes(100)}]})
    compared = ringctl("--json", "compare", "-", "--add", "new.example:6379", input=ring)
    peaks = {s["scheme"]: s["peakOverFairBefore"] for s in json.loads(compared.stdout)["schemes"]}
    shown = {
        "100 points a node": "100 points a node",
        "ketama": "ketama",
        "10,000 points a node": "10,000 points a node",
        "ringd, balanced": "balanced",
    }
    return {label: (peaks[scheme] - 1) * 100 for label, scheme in shown.items()}


def lookup_times() -> dict[str, float]:
    ways = {
        "libmemcached's ketama": ["libmemcached"],
        "ringd, the same ketama": ["single", "libmemcached-ketama"],
        "ringd, the same in a batch": ["batch", "libmemcached-ketama"],
        "ringd, balanced": ["single", "balanced"],
    }
    sides = alternate(*(partial(measure, "in_process", *way) for way in ways.values()))
    return {label: side["ns_per_key"] for label, side in zip(ways, sides)}


def panel(top: int, title: str, unit: str, values: dict[str, float]) -> str:
    parts = [f'<text x="10" y="{top}" font-weight="bold">{escape(title)}</text>']
    for row, (label, value) in enumerate(values.items(), 1):
        y, width = top + row * ROW_HEIGHT, max(1, value / max(values.values()) * LONGEST_BAR)
        colour = "#0072b2" if label.startswith("ringd") else "#999"
        parts += [
            f'<text x="190" y="{y}" text-anchor="end">{escape(label)}</text>',
            f'<rect x="200" y="{y - 12}" width="{width:.1f}" height="15" fill="{colour}"/>',
            f'<text x="{206 + width:.1f}" y="{y}">{value:.1f}{unit}</text>',
        ]
    return "\n".join(parts)


if __name__ == "__main__":
    print('<svg xmlns="http://www.w3.org/2000/svg" width="660" height="260"')
    print('  font-family="sans-serif" font-size="13">')
    print('<rect width="660" height="260" fill="white"/>')
    print(panel(22, "The busiest of 100 nodes, above its fair share", "%", overloads()))
    print(panel(152, "One lookup among 100 nodes", " ns", lookup_times()))
    print("</svg>")
