"""Column headings: those that run sheets carry, and those recognised in users' files."""

import re
from collections.abc import Sequence
from functools import lru_cache

from oofa.io.cells import ORDINALS, fold

RUN, BLOCK, RESPONSE, VARIANCE = "run", "block", "response", "relative variance"
RESTRICTIONS = "restrictions"

_RUN = re.compile(r"(run|row|obs|trial|(run|std|standard)[ ._]?order)([ ._]?(no\.?|number|id|#))?")
_BESIDE = re.compile(
    r"(block|batch|day|rep|replicate|label|id|no\.?|#|index|notes?|comments?|response|result|y"
    r"|relative[ ._]variance|unnamed:)[ ._]?[0-9]*"
)
_ORDER = re.compile(r"(addition[ ._]?)?(order|sequence|seq|permutation|perm)s?([ ._]of[ ._]\w+)?")
_STEP = re.compile(
    r"\b(step|period|pos|position|order|seq|sequence|stage|slot|turn|rank|time|visit|session|when)"
    r"(no|num|number)?\b"
)
_COMPONENT = re.compile(
    r"\b(comp|component|ingredient|sample|treat|treatment|trt|item|drug|product|reagent|material"
    r"|question|stimulus|task|job|additive)\b"
)
_USUAL = ("recipe", "mix", "condition", "score", "mark", "rating", "value", "yield", "outcome")
# The words of a heading that say when a component went in, with what joins them to its name.
_TIME = (
    r"times?|timing|t|when|at|added|delay|mins?|minut[eo][ns]?|s|secs?|seconds|h|hrs?|hours?|days?"
    r"|date|(?:zugabe|uhr)?zeit(?:punkt)?|temps|heure|tiempo|hora|tempo|tijd"
)
_RANK = (
    r"step|order|rank(?:ing)?|pos|position|place|seq|sequence|turn|slot|stage|shown|addition"
    r"|schritt|rang|reihenfolge|[eé]tape|ordre|paso|orden|posici[oó]n|passo|ordine|ordem|stap"
)
_WHEN = re.compile(rf"(?i)(?<![^\W_])(?:{_TIME}|{_RANK})(?![^\W_])")
_JOINT = re.compile(r"(?i)[\W_]*\0(?:[\W_]|(?:of|for|de|von|no)(?![^\W_]))*")
_EDGE_STEP = r"(?:pre)?charge[d]?|start(?:ing)?|initial|vorlage|finish|final|last"
_SEQUENCE_WORD = re.compile(
    rf"(?<![^\W_])(?:{_EDGE_STEP}|{'|'.join(ORDINALS)}|one|two|three|four|five|[ivx]{{2,4}}"
    r"|begin\w*|early|earlier|mid|middle|later?|end|this|then|next|before|after\w*|left|right|top"
    r"|bottom|inner|outer|morning|noon|evening|night|mon|tue|wed|thu|fri|\w+day|[eé]ins|zwei|drei"
    r"|(?:erst|zweit|dritt|viert|letzt)e\w?|zuerst|dann|zuletzt|anfang|mitte|ende|premi[eè]re?"
    r"|\w+i[eè]me|d[eé]but|milieu|fin|prim(?:er)?[oa]|primeir[oa]|se[gc][uo]nd[oa]|ter[cz]\w*[oa]"
    r"|[cq]uart[oa]|eerste|tweede|derde)(?![^\W_])"
)
_LETTERED_STEP = re.compile(r"(?i)(step|stage|slot|period|phase|visit|col|column).?.")
_NUMBERED = re.compile(r"(.*?)[ ._#-]*([0-9]{1,4})(?:\.0|\]|(?:st|nd|rd|th)\b.*)?")
_POSITION = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"position of (.+)",
        r"pos(?:ition)?[._]of[._](.+)",
        r"pos(?:ition)?[ ._(]+(?![0-9]+\)?$)([^()]+)\)?",
        r"(.+?)[ ._]pos(?:ition)?",
    )
]
_PAIR = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<kind>)(?P<a>.+?) before (?P<b>.+)",
        r"(?P<kind>)(?:X(?=[0-9]))?(?P<a>.+?)[._]before[._](?P<b>.+)",
        r"(?P<kind>z|pwo)[ ._(\[{]+(?P<a>[^ ._,]+)[ ._,]+(?P<b>[^ ._,)\]}]+)[)\]}]?",
        r"(?P<kind>[a-z]*)(?P<a>[0-9]+)[ ._,-](?P<b>[0-9]+)",
        r"(?P<kind>[a-z]+)[ ._]?(?P<a>[0-9]{2}(?=[0-9]{2})|[0-9])(?P<b>[0-9]{1,2})",
        r"(?P<kind>z|pwo)[ ._]?(?P<a>[a-z])(?P<b>[a-z])",
        r"(?P<kind>)(?P<a>[^<>]+?) ?(?:->|<|>) ?(?P<b>[^<>]+)",
        r"(?P<kind>)(?P<a>[a-z])[._]?(?P<b>[a-z])",
    )
]


def step_heading(step: int) -> str:
    return f"step{step}"


def position_heading(name: str) -> str:
    return f"position of {name}"


def pair_heading(first: str, second: str) -> str:
    return f"{first} before {second}"


def share_heading(name: str) -> str:
    return f"share of {name}"


def is_sheet_step(heading: str) -> bool:
    """Whether a run sheet, in any of its layouts, has this heading over a column of the order."""
    return bool(re.fullmatch(r"step[0-9]+|position[ .]of[ .].+|.+[ .]before[ .].+", fold(heading)))


def is_run(heading: str) -> bool:
    return bool(_RUN.fullmatch(fold(heading)))


def is_beside_steps(heading: str) -> bool:
    """Whether this is a usual name of a column that holds no component: run, block, y, .."""
    return is_run(heading) or bool(_BESIDE.fullmatch(fold(heading)))


def is_order(heading: str) -> bool:
    """Whether this is a usual name of a column with a whole order in each cell."""
    return bool(_ORDER.fullmatch(fold(heading)))


def is_step(heading: str) -> bool:
    """Whether this is a usual name of the column of steps, where each row is one step."""
    return not is_run(heading) and bool(_STEP.search(fold(heading).replace("_", " ")))


def is_component(heading: str) -> bool:
    """Whether this is a usual name of the column of components, where each row is one step."""
    return not is_step(heading) and bool(_COMPONENT.search(fold(heading).replace("_", " ")))


def is_usual(heading: str) -> bool:
    """Whether a text is a common heading, although it could be something else too."""
    return fold(heading) in _USUAL or is_step(heading) or is_component(heading)


def is_familiar(heading: str) -> bool:
    """Whether a cell with this text is much more likely a heading than a component or a title."""
    return is_beside_steps(heading) or is_order(heading) or stem(heading) == "step"


def stem(heading: str) -> str | None:
    """What the headings of a series share. Single letters are a series too, with the stem ""."""
    series = numbered(heading)
    return series[0] if series else "" if len(heading) == 1 else None


@lru_cache(maxsize=1 << 12)
def numbered(heading: str) -> tuple[str, int] | None:
    """The stem and number of a heading that is one of a series.

    >>> numbered("Step.2"), numbered("V10"), numbered("third"), numbered("resin")
    (('step', 2), ('v', 10), ('step', 3), None)
    """
    text = fold(heading)
    for place, word in enumerate(ORDINALS, start=1):
        if word in re.split(r"[ ._]", text):
            return "step", place
    match = _NUMBERED.fullmatch(text)
    if not match:
        return None
    ordinal = re.search(r"[0-9](st|nd|rd|th)\b", text)
    return "step" if ordinal else match[1], int(match[2])


def position_of(heading: str) -> str | None:
    """The component whose positions a heading announces.

    "position 2" announces none: it may as well hold the component at position 2.

    >>> position_of("position of 2"), position_of("pos_resin"), position_of("position 2")
    ('2', 'resin', None)
    """
    matches = (pattern.fullmatch(heading) for pattern in _POSITION)
    return next((match[1] for match in matches if match), None)


def when_words(heading: str) -> tuple[str, ...]:
    """The words in a heading that speak of a time or a rank, such as "min" in "oil (min)"."""
    return tuple(map(fold, _WHEN.findall(_marked(heading))))


def says_time(heading: str) -> bool:
    return any(re.fullmatch(_TIME, word) for word in when_words(heading))


def _marked(heading: str) -> str:
    """With oilStep as two words, and Qualtrics' display order, FL_3_DO_oil, as a plain order."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", re.sub(r".*_DO_", "order_", heading))


def components_named(titles: Sequence[str]) -> tuple[str, ...]:
    """The components, if the headings name them and do not merely count the steps.

    >>> components_named(["oil (min)", "egg (min)"]), components_named(["Step of A", "Step of B"])
    (('oil', 'egg'), ('A', 'B'))
    >>> components_named(["add 1", "add 2"]), components_named(["early", "late"])
    ((), ())
    """
    names = tuple(titles)
    if len(names) < 2 or any(re.fullmatch(r"of|the|and|for|[0-9.]*", fold(t)) for t in titles):
        return ()  # A title that white space has cut into cells.
    if all(map(when_words, titles)):
        bare = [_WHEN.sub("\0", _marked(title)) for title in titles]
        names = tuple(_JOINT.sub(" ", text).strip(" ]") for text in bare)
    if all("_DO_" in title for title in titles):
        return tuple(title.rpartition("_DO_")[2] for title in titles)
    shapes = {re.sub(r"[0-9]+|^[a-z]$", "0", fold(title)) for title in titles}
    is_counted = 2 * len(shapes) <= len(names) or all(map(_LETTERED_STEP.fullmatch, titles))
    in_sequence = sum(bool(_SEQUENCE_WORD.search(fold(t))) or stem(t) == "step" for t in titles)
    is_named = all(names) and not is_counted and 2 * in_sequence < len(names)
    return names if is_named and len(set(map(fold, names))) == len(names) else ()


def is_edge_step(heading: str) -> bool:
    """Whether this is a usual name of a step that comes before or after all the others."""
    return bool(re.fullmatch(rf"(?:{_EDGE_STEP})(?:[ ._]?(?:step|with|charge))?", fold(heading)))


def pair_of(heading: str) -> tuple[str, str, str] | None:
    """The style of a PWO heading, and the components of which +1 puts the first one first.

    Only the style "pwo" is unmistakable; a heading such as x12 or AB may mean something else.

    >>> pair_of("z13"), pair_of("resin before water"), pair_of("I2.10")
    (('pwo', '1', '3'), ('pwo', 'resin', 'water'), ('i', '2', '10'))
    """
    for index, pattern in enumerate(_PAIR):
        if match := pattern.fullmatch(heading):
            kind = match["kind"].lower()
            return "pwo" if index < 2 or kind in ("z", "pwo") else kind, match["a"], match["b"]
    return None
