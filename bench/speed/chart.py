"""Draws the README's bar chart."""

from collections.abc import Mapping
from html import escape
from math import log10
from pathlib import Path

from report import figure

WIDTH, LABEL_WIDTH, BAR_ROOM, ROW_HEIGHT, HEADER_HEIGHT = 720, 190, 430, 34, 62


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>'


def draw(file: Path, title: str, ms_by_engine: Mapping[str, float]) -> None:
    """The scale is logarithmic, and starts at the power of ten below the shortest time."""
    low = (log10(min(ms_by_engine.values())) - 0.1) // 1
    high = log10(max(ms_by_engine.values()))
    bottom = HEADER_HEIGHT + ROW_HEIGHT * len(ms_by_engine)

    def x_of(exponent: float) -> float:
        return LABEL_WIDTH + BAR_ROOM * (exponent - low) / (high - low)

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 30}" '
             'font-family="sans-serif" font-size="14" fill="#222">',
             '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
             text(16, 26, title, 'font-weight="bold"'),
             text(16, 46, "Geometric mean, on a logarithmic scale. Shorter is better.", 'fill="#666"')]
    for exponent in range(int(low), int(high // 1) + 1):
        parts += [f'<path d="M{x_of(exponent):.0f} {HEADER_HEIGHT}V{bottom}" stroke="#ddd"/>',
                  text(x_of(exponent), bottom + 18, f"{10 ** exponent:,} ms",
                       'text-anchor="middle" font-size="12" fill="#666"')]
    for place, (engine, ms) in enumerate(ms_by_engine.items()):
        top, end = HEADER_HEIGHT + place * ROW_HEIGHT, x_of(log10(ms))
        colour = "#336791" if engine == "prelevel" else "#aab4bd"
        parts += [text(LABEL_WIDTH - 10, top + 22, engine, 'text-anchor="end"'),
                  f'<rect x="{LABEL_WIDTH}" y="{top + 5}" width="{end - LABEL_WIDTH:.0f}" '
                  f'height="24" fill="{colour}"/>',
                  text(end + 8, top + 22, f"{figure(ms)} ms")]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("\n".join([*parts, "</svg>\n"]), "utf-8")
