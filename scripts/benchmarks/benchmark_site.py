"""Time the site of a catalogue: building it, and its pages in Chromium, opened from a folder.

`python scripts/benchmarks/benchmark_site.py [CATALOGUE]`.
A time in the browser ends once the result is drawn.
"""

import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from browser import chromium

from oofa import write_site
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile

REPEATS = 5
SECONDS_SINCE = """
const secondsSince = (start) => new Promise((resolve) =>
  requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - start) / 1000))));
"""
OPEN = f"""async () => {{ {SECONDS_SINCE}
  while (document.querySelector("[aria-busy=true]")) await new Promise(setTimeout);
  return secondsSince(0);
}}"""
CLICK_EACH = f"""async (selector) => {{ {SECONDS_SINCE}
  const seconds = [];
  for (const control of document.querySelectorAll(selector)) {{
    const start = performance.now();
    control.click();
    seconds.push(await secondsSince(start));
  }}
  return seconds;
}}"""


def seconds_to_open(browser, address):
    """The median over fresh browser profiles, so nothing is cached but by the operating system."""
    seconds = []
    for _ in range(REPEATS):
        with browser.new_page() as page:
            page.goto(address, wait_until="domcontentloaded")
            seconds.append(page.evaluate(OPEN))
    return median(seconds)


def cell_rows(browser, folder, cell):
    title = f"the {cell.stored:,} arrays of {cell.key.runs} x {cell.key.components}"
    address = (folder / "cells" / f"{cell.key.name}.html").as_uri()
    yield f"Open {title}", seconds_to_open(browser, address)
    with browser.new_page() as page:
        page.goto(address)
        page.evaluate(OPEN)
        yield "Sort them, by the slowest column", max(page.evaluate(CLICK_EACH, "thead button"))
        yield "Find their Pareto front and redraw", max(page.evaluate(CLICK_EACH, "#front"))
    array = f"{(folder / 'array.html').as_uri()}#{cell.ids[-1]}"
    yield "Open the page of one of them", seconds_to_open(browser, array)


def main(catalogue=None):
    file = CatalogueFile(catalogue)
    cells = file.summaries()
    largest = max(cells, key=lambda cell: cell.stored)
    keys = [cell.key for cell in cells if cell is largest or cell.key == CellKey(24, 6)]
    with TemporaryDirectory() as scratch:
        wall, processor = time.perf_counter(), time.process_time()
        folder = write_site(Path(scratch) / "site", catalogue=catalogue).parent
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        sizes = [path.stat().st_size for path in folder.rglob("*") if path.is_file()]
        arrays = sum(cell.stored for cell in cells)
        print("| Task | Result |\n|---|---|")
        print(f"| Build the site of {arrays:,} arrays | {wall:.1f} s ({processor:.1f} s of CPU) |")
        print(f"| Its size | {sum(sizes) / 1e6:.1f} MB in {len(sizes):,} files |")
        with chromium() as browser:
            for key in keys:
                for task, seconds in cell_rows(browser, folder, file.read(key)):
                    print(f"| {task} | {seconds:.2f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
