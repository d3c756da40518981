"""Take docs/images/site.png, a screenshot of the cell of 24 runs and seven components."""

import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

from browser import chromium
from PIL import Image

from oofa import write_site

IMAGE = Path(__file__).resolve().parents[2] / "docs" / "images" / "site.png"
COLOURS = 96  # A palette makes the file a quarter of the size.


def main():
    with TemporaryDirectory() as scratch, chromium() as browser:
        folder = write_site(Path(scratch) / "site").parent
        page = browser.new_page(viewport={"width": 1200, "height": 850})
        cell = (folder / "cells" / "n24-m7-t2.html").as_uri()
        page.goto(f"{cell}#x=d_proj4_interactions&y=d_quadratic")
        page.click("#arrays tbody tr:nth-child(8) td")
        picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(IMAGE, optimize=True)


if __name__ == "__main__":
    main()
