"""Redraw docs/images from the commands in docs/plots.md: `python scripts/manual/draw_images.py`."""

import os
import shlex
from pathlib import Path

from PIL import Image

from oofa.cli.app import run

ROOT = Path(__file__).resolve().parents[2]
COLOURS = 128


def main() -> None:
    os.chdir(ROOT)
    for line in Path("docs/plots.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("oofa plot "):
            _, *arguments, name = shlex.split(line)
            path = Path("docs/images", name)
            if status := run([*arguments, str(path), "--force"]):
                raise SystemExit(status)
            # A palette makes the file about a third of the size.
            picture = Image.open(path).convert("RGB")
            picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    main()
