"""Tables as the docs hold them, printed as they are measured."""


def header(*cells: str) -> None:
    print()
    line(*cells)
    line("---", *["--:"] * (len(cells) - 1))


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
