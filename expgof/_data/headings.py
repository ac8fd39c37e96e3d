"""The usual headings for the start and the end of a unit's time in service."""

import re
from typing import Any

_WORDS = {
    "start": "start(ed|s)?|begin|began|from|since|entry|first seen|install(ed|ation)?|"
    "commission(ed|ing)?|in service|opened",
    "end": "end(ed|s)?|stop(ped)?|to|until|exit|last seen|retire(d|ment)?|remov(ed|al)|"
    "decommission(ed|ing)?|out of service|scrapped|closed",
}
_AFFIX = "at|on|date|time|days?|hours?|window|obs|observed|observation|service"
_PATTERNS = {
    side: re.compile(rf"(({_AFFIX}) )?({words})( ({_AFFIX}))?") for side, words in _WORDS.items()
}


def side_of_heading(heading: Any) -> str | None:
    """Return "start" or "end" for a heading such as installed_on or EndDate, and else None."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", str(heading)[:80])
    words = " ".join(spaced.lower().split())
    return next((side for side, form in _PATTERNS.items() if form.fullmatch(words)), None)
