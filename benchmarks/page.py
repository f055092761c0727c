"""Puts the benchmarks' rows into docs/performance.md, and draws its bar chart."""

import math
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

Row = dict[str, Any]

PAGE = Path(__file__).parents[1] / "docs/performance.md"
CHART = PAGE.parent / "images/peers.svg"


def figure(value: float) -> str:
    return f"{value:.2f}" if value < 9.995 else f"{value:.1f}"


def speed_of(race: Row) -> float:
    return float(race["seconds"][1] / race["seconds"][0])


def share(value: float) -> str:
    return f"{100 * value:.0f} %" if value >= 0.005 else "under 1 %"


def table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(
        ["| " + " | ".join(heads) + " |", "|---" * len(heads) + "|"]
        + [f"| {' | '.join(row)} |" for row in rows]
    )


def peer_table(races: list[Row]) -> str:
    def cells(race: Row) -> list[str]:
        speed = figure(speed_of(race))
        return [
            race["job"],
            race["peer"],
            " / ".join(map(figure, race["seconds"])),
            speed if float(speed) >= 1 else f"**{speed}**",
            " / ".join(f"{size:,.0f}" for size in race["megabytes"]),
            share(race["files"]),
            race["error"],
        ]

    return table(["job", "peer", "seconds", "times as fast", "MB", "files", "error"], [*map(cells, races)])


def scaling_table(jobs: list[Row]) -> str:
    def cells(job: Row) -> list[str]:
        one, two = job["seconds"]
        growth = [f"{factor:.1f}" for factor in job["growth"]] if job["growth"] else ["", ""]
        times = map(figure, [one, two, one / two])
        return [job["job"], *times, f"{job['megabytes']:,.0f}", share(job["files"]), *growth]

    heads = [
        "job",
        "seconds on one thread",
        "on two",
        "gain",
        "MB",
        "files",
        "ten times the input: time",
        "memory",
    ]
    return table(heads, [*map(cells, jobs)])


def accuracy_table(figures: list[Row]) -> str:
    heads = ["subject", "measure", "result"]
    return table(heads, [[row[head] for head in heads] for row in figures])


def bar_chart(races: list[Row]) -> str:
    """Bars start at a tie, and their scale is logarithmic."""
    tie, per_decade, line, top, width = 740, 150, 19, 44, 1090
    bottom = top + line * len(races)

    def place(speed: float) -> float:
        return round(tie + per_decade * math.log10(speed), 1)

    def text(x: float, y: float, anchor: str, words: str) -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

    parts = [f'<rect width="{width}" height="{bottom + 10}" fill="white"/>']
    parts.append(text(tie, 15, "middle", "times as fast as the peer"))
    for tick in (0.3, 1, 3, 10, 30, 100):
        parts.append(
            f'<path d="M{place(tick)} {top - 4}V{bottom}" stroke="{"#444" if tick == 1 else "#ddd"}"/>'
        )
        parts.append(text(place(tick), top - 9, "middle", f"{tick:g}"))
    for i, race in enumerate(sorted(races, key=speed_of, reverse=True)):
        y, end = top + line * i, place(speed_of(race))
        colour = "#2b7bba" if end >= tie else "#d1603d"
        parts.append(text(place(0.2), y + 13, "end", f"{race['job']}: {race['peer']}".replace("`", "")))
        parts.append(f'<path d="M{tie} {y + 9}H{end}" stroke="{colour}" stroke-width="13"/>')
        parts.append(text(max(end, tie) + 5, y + 13, "start", figure(speed_of(race))))
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {bottom + 10}"'
    head += ' font-family="sans-serif" font-size="12">'
    return "\n".join([head, *parts, "</svg>\n"])


def write_page(rows: list[Row], machine: str) -> None:
    """Each part goes between two comments that name it."""
    peers, scaling, accuracy = (
        [row for row in rows if row["table"] == name] for name in ("peers", "scaling", "accuracy")
    )
    parts = {
        "machine": machine,
        "peers": peer_table(peers),
        "scaling": scaling_table(scaling),
        "accuracy": accuracy_table(accuracy),
    }
    marked = r"<!-- (\w+) -->.*?<!-- end -->"
    PAGE.write_text(
        re.sub(
            marked,
            lambda found: f"<!-- {found[1]} -->\n\n{parts[found[1]]}\n\n<!-- end -->",
            PAGE.read_text(),
            flags=re.S,
        )
    )
    CHART.write_text(bar_chart(peers))
