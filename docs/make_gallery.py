"""Run the code blocks of gallery.md, and save each figure as the image that follows its block."""

import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt

PAGE = Path(__file__).with_name("gallery.md")
BLOCK = re.compile(r"```python\n(.*?)```(?:\s*!\[[^]]*\]\(([^)]+)\))?", re.DOTALL)


def main(folder: Path) -> None:
    plt.switch_backend("Agg")
    names: dict[str, object] = {}
    for code, image in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        exec(compile(code, image or PAGE.name, "exec"), names)
        if image:
            (folder / image).parent.mkdir(parents=True, exist_ok=True)
            plt.savefig(folder / image, dpi=110, pil_kwargs={"optimize": True})
        plt.close("all")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else PAGE.parent)
