"""Says "order" for "job" on a planner's list, the same in charts, reports and the terminal."""

import re

from ..model.instance import Instance

# Not in a file's name, and a job shop stays one.
_JOB = re.compile(r"(?<![\w./\\-])(?:([Aa]) )?([Jj])ob(?=s?(?![\w/\\-]|\.\w| shop))")


def worded(text: str, source: object) -> str:
    """Our own text, never a user's, in the words that suit a source. An instance with dates is a planner's list."""
    if not isinstance(source, Instance) or source.calendar is None:
        return text
    return _JOB.sub(lambda found: f"{found[1]}n " * bool(found[1]) + ("Order" if found[2] == "J" else "order"), text)
