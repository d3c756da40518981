"""`oofa examples`."""

import tomllib

from oofa import write_examples


def test_it_writes_every_data_set_with_its_credit(oofa, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(oofa("examples", "--format", "json").json["files"]) > 1
    credits = (tmp_path / "data" / "README.md").read_text("utf-8")
    for source in data.glob("*.csv"):
        assert (tmp_path / "data" / source.name).read_bytes() == source.read_bytes()
        assert f"`{source.name}`" in credits


def test_an_edited_file_is_replaced_only_by_force(oofa, tmp_path):
    first, *_, last = write_examples(tmp_path)
    assert oofa("examples", "-o", tmp_path).status == 0
    first.unlink()
    last.write_text("mine")
    refused = oofa("examples", "-o", tmp_path)
    assert (refused.status, last.read_text("utf-8"), first.exists()) == (2, "mine", False)
    assert f"{last} already exists" in refused.said
    assert oofa("examples", "-o", tmp_path, "--force").status == 0
    assert last.read_text("utf-8") != "mine"


def test_a_file_is_not_taken_for_the_folder(oofa, tmp_path):
    (tmp_path / "data").write_text("mine")
    assert "it is not a folder" in oofa("examples", "-o", tmp_path / "data").err


def test_the_wheel_carries_the_files(data, tmp_path):
    settings = tomllib.loads((data.parent / "pyproject.toml").read_text("utf-8"))
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    names = [f"data/{path.name}" for path in write_examples(tmp_path)]
    assert wheel["force-include"] == {name: f"oofa/{name}" for name in names}
