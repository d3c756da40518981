"""A LaTeX table compiles with no package, whatever the names, and reads back."""

import re
import shutil
import subprocess

import pytest

from oofa.experiment.reading import read_experiment
from oofa.io.formats import render

NAMES = ["\u03b1-pinene", "Δ9 νερό", "H₂O ≥ 5 µl", "węgiel «ð»", "вода", "水", "crème 😀", "Na⁺"]


def test_names_read_back(save):
    text = render([f"step{step}" for step in range(1, 9)], [NAMES, NAMES[::-1]], "latex")
    assert r"\ensuremath{\alpha}-pinene" in text
    assert read_experiment(save(text)).design.named_orders() == [NAMES, NAMES[::-1]]


def test_bold_cells_and_section_rows(save):
    text = r"""\begin{tabular}{lr} \textbf{order} & {\bf y} \\
        \multicolumn{2}{c}{\emph{First day}} \\ ABC & 1.5 \\ \textbf{CAB} & $\mathbf{2.5}$ \\
        BCA & 2 \\ \end{tabular}"""
    assert read_experiment(save(text)).numbers("y").tolist() == [1.5, 2.5, 2]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_character_compiles(tmp_path):
    codes = [*range(0x21, 0x500), *range(0x1E00, 0x2300)]
    characters = "".join(filter(str.isprintable, map(chr, codes)))
    rows = [[name] for name in (*NAMES, *re.findall(".{1,20}", characters))]
    document = r"\documentclass{article}\begin{document}%s\end{document}"
    (tmp_path / "table.tex").write_text(document % render(["name"], rows, "latex"), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "table.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert result.returncode == 0, result.stdout[-600:]
