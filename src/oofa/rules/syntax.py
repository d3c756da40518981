"""The text of a rule, as stages that follow one another.

| Rule | Meaning |
|---|---|
| `A<B`, `A before B`, `B>A`, `B after A` | A goes in some time before B |
| `A<B<C` | A chain |
| `A,B<C,D,E` | Fixed groups: A and B, in either order, before the other three |
| `A first`, `A,B last` | Before, or after, every other component |
| `A,B|C,D` | Groups prepared in parallel: only the order within each group matters |
| `A<B; C<D` | Two rules in one text |
"""

import re
from collections.abc import Sequence

from oofa.design import component_index
from oofa.errors import InputError

_FORMS = "Write 'A<B', 'A<B<C', 'A,B<C,D', 'A first', 'A last' or 'A,B|C,D'."
_END_AFTER = re.compile(r"(?P<group>.+?)[\s:=]+(?P<end>first|last)", re.IGNORECASE)
_END_BEFORE = re.compile(r"(?P<end>first|last)[\s:=]+(?P<group>.+)", re.IGNORECASE)
_EARLIER = re.compile(r"<|\s+before\s+", re.IGNORECASE)
_LATER = re.compile(r">|\s+after\s+", re.IGNORECASE)
_SYNTAX = re.compile(r"[,;|<>]|\b(before|after|first|last)\b", re.IGNORECASE)
_BOUNDARY = r"\s,;|<>:="

Stage = list[list[int]]  # Groups that are prepared in parallel; usually there is only one.


def chains(rule: str, names: Sequence[str]) -> list[list[Stage]]:
    """For each of the rules in one text, its stages from earliest to latest."""
    reader = _RuleReader(rule, names)
    return [reader.stages(text.strip()) for text in reader.text.rstrip("; ").split(";")]


def members(stage: Stage) -> list[int]:
    return [member for group in stage for member in group]


class _RuleReader:
    """A name that looks like syntax, such as 1,2-propanediol, is first replaced by a token."""

    def __init__(self, rule: str, names: Sequence[str]) -> None:
        self._rule, self._names = rule, names
        self._tokens: dict[str, int] = {}
        self.text = rule
        for index, name in sorted(enumerate(names), key=lambda item: -len(item[1])):
            if _SYNTAX.search(name) and name.casefold() not in ("before", "after", "first", "last"):
                token = f"\0{index}"
                self._tokens[token] = index
                whole = f"(?<![^{_BOUNDARY}]){re.escape(name)}(?![^{_BOUNDARY}])"
                self.text = re.sub(whole, token, self.text, flags=re.IGNORECASE)

    def stages(self, text: str) -> list[Stage]:
        earlier, later = _EARLIER.split(text), _LATER.split(text)
        if len(earlier) > 1 and len(later) > 1:
            raise InputError(f"The rule '{self._rule}' points both ways. {_FORMS}")
        if len(earlier) > 1 or len(later) > 1:
            return [self._stage(step) for step in (earlier if len(earlier) > 1 else later[::-1])]
        if match := _END_AFTER.fullmatch(text) or _END_BEFORE.fullmatch(text):
            stage = self._stage(match["group"])
            others = [[other for other in range(len(self._names)) if other not in members(stage)]]
            return [stage, others] if match["end"].lower() == "first" else [others, stage]
        if "|" in text:
            return [self._stage(text)]
        raise InputError(f"Cannot read the rule '{self._rule}'. {_FORMS}")

    def _stage(self, text: str) -> Stage:
        stage = [
            [self._component(name.strip()) for name in group.split(",")]
            for group in re.split(r"\|\|?", text)
        ]
        listed = members(stage)
        for member in listed:
            if listed.count(member) > 1:
                raise InputError(f"The rule '{self._rule}' lists {self._names[member]} twice.")
        return stage

    def _component(self, name: str) -> int:
        if not name:
            raise InputError(f"A component is missing from the rule '{self._rule}'. {_FORMS}")
        if name in self._tokens:
            return self._tokens[name]
        for token in sorted(self._tokens, key=len, reverse=True):
            name = name.replace(token, self._names[self._tokens[token]])
        try:
            return component_index(name, self._names)
        except InputError as error:
            raise InputError(f"In the rule '{self._rule}': {error}") from None
