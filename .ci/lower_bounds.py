"""Print the lowest version that pyproject.toml allows of each dependency, for `pip install -r`.

Arguments name the extras to include. What those packages need in turn is left to pip, which takes
the newest release, as it would for a user.
"""

import sys
import tomllib
from pathlib import Path


def lowest(requirement: str) -> str:
    """The lower bound as an exact version. A cap for one platform stays as it is."""
    if ">=" not in requirement and ";" not in requirement:
        raise SystemExit(f"pyproject.toml gives no lower bound for {requirement}.")
    name, semicolon, marker = requirement.partition(";")
    return name.replace(">=", "==") + semicolon + marker


def main(extras: list[str]) -> None:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    requirements = list(project["dependencies"])
    for extra in extras:
        requirements += project["optional-dependencies"][extra]
    for requirement in requirements:
        print(lowest(requirement))


if __name__ == "__main__":
    main(sys.argv[1:])
