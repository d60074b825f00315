"""The README as a package index must have it: with no link that is relative to the repository."""

import re
import subprocess
from pathlib import Path

from hatchling.metadata.plugin.interface import MetadataHookInterface

RELATIVE = re.compile(r"(!?)\[([^]]*)\]\((?!\w+:|#)([^)]+)\)")
GITHUB = re.compile(r"(?:^|[@/])github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$")


class Readme(MetadataHookInterface):
    def update(self, metadata: dict[str, object]) -> None:
        root = Path(self.root)
        text = (root / "README.md").read_text(encoding="utf-8")
        origin, commit = git(root, "remote", "get-url", "origin"), git(root, "rev-parse", "HEAD")
        metadata["readme"] = {"content-type": "text/markdown", "text": linked(text, origin, commit)}


def linked(text: str, origin: str, commit: str) -> str:
    """Links go to this commit on GitHub. A clone from elsewhere has no public address to give."""
    home = GITHUB.search(origin)

    def absolute(link: re.Match[str]) -> str:
        image, words, path = link.groups()
        if not (home and commit):
            return "" if image else f"{words} (`{path.partition('#')[0]}`)"
        if image:
            return f"![{words}](https://raw.githubusercontent.com/{home[1]}/{commit}/{path})"
        return f"[{words}](https://github.com/{home[1]}/blob/{commit}/{path})"

    return RELATIVE.sub(absolute, text)


def git(root: Path, *arguments: str) -> str:
    """Nothing, unless this very folder is a clone."""
    try:
        command = ["git", f"--git-dir={root / '.git'}", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    except OSError:
        return ""
