"""Record which arrays are bundled: `python scripts/bundle/record_release.py VERSION`.

Run it for each release. The tests then hold every later bundle to keeping those arrays. A whole
cell can never change, so a digest of its identifiers stands for them.
"""

import argparse
import hashlib
import json
from pathlib import Path

from oofa.catalogue.store import CatalogueFile
from oofa.runtime.files import write_atomically

RECORDS = Path(__file__).resolve().parents[2] / "tests" / "query" / "released"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("version")
    parser.add_argument("--catalogue", type=Path, help="by default, the bundled one")
    options = parser.parse_args()
    file, lines = CatalogueFile(options.catalogue), []
    for key in (cell.key for cell in file.summaries() if cell.stored):
        cell = file.read(key)
        hashes = " ".join(sorted(name.partition("-")[2] for name in cell.ids.tolist()))
        record = {"cell": [key.runs, key.components, key.strength], "stored": cell.stored}
        if cell.whole:
            record["sha256"] = hashlib.sha256(hashes.encode()).hexdigest()
        else:
            record["hashes"] = hashes
        lines.append(json.dumps(record) + "\n")
    write_atomically(RECORDS / f"{options.version}.jsonl", "".join(lines).encode(), force=False)


if __name__ == "__main__":
    main()
