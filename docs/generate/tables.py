"""Markdown tables."""


def table(titles, rows):
    """Every column but the first is set to the right."""
    lines = [titles, ["---", *["--:"] * (len(titles) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


def beside(ours, theirs, digits):
    return f"{ours:.{digits}f} ({theirs:.{digits}f})"
