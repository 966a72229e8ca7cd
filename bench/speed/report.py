"""Prints the results as Markdown."""

from collections.abc import Iterable, Sequence

Cell = str | int | float


def figure(value: Cell) -> str:
    """Three significant digits, but whole numbers in full."""
    if isinstance(value, str):
        return value.replace("|", "\\|")
    if isinstance(value, int) or value >= 99.95:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 9.995 else f"{value:.2f}" if value >= 0.1 else f"{value:.3f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    print(f"\n### {title}\n")
    for line in lines:
        print("|", " | ".join(map(figure, line)), "|", flush=True)


def require_agreement(question: str, answers: dict[str, str]) -> None:
    if len(set(answers.values())) != 1 or None in answers.values():
        raise SystemExit(f"The answers to {question} differ or are empty: {answers}")
