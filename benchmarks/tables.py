"""Markdown tables, printed a row at a time so that a long run shows its progress."""


def line(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def table(*headings: object) -> None:
    print(f"\n{line(*headings)}\n{'|---' * len(headings)}|")


def row(*cells: object) -> None:
    print(line(*cells), flush=True)
