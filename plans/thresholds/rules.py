"""When a value exceeds a threshold, and how to say so."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from plans import paths
from plans.documents import Document, is_number, tidy

MOST_THRESHOLDS = 50
RANGE_OPERATORS = ("between", "notBetween")


class Comparison(NamedTuple):
    is_exceeded: Callable[[float, Any], bool]
    # Ends the sentence "Alert when it is …".
    words: StrOrPromise


INSIDE = Comparison(lambda value, ends: ends[0] <= value <= ends[1], _("from %(first)s to %(second)s"))
OUTSIDE = Comparison(
    lambda value, ends: not ends[0] <= value <= ends[1], _("below %(first)s or above %(second)s")
)
AT_OR_OUTSIDE = Comparison(
    lambda value, ends: not ends[0] < value < ends[1], _("at or below %(first)s, or at or above %(second)s")
)
SINGLE = {
    "gt": Comparison(operator.gt, _("above %(first)s")),
    "gte": Comparison(operator.ge, _("at or above %(first)s")),
    "lt": Comparison(operator.lt, _("below %(first)s")),
    "lte": Comparison(operator.le, _("at or below %(first)s")),
    "eq": Comparison(operator.ne, _("anything but %(first)s")),
}
# By RANGE_THRESHOLDS: whether `between` names the healthy range or the one that raises the alarm.
COMPARISONS = {
    "healthy": SINGLE | {"between": OUTSIDE, "notBetween": INSIDE},
    "alarm": SINGLE | {"between": INSIDE, "notBetween": AT_OR_OUTSIDE},
}


def fault(threshold: Any) -> str:
    """What is wrong with the way a threshold is written, if anything."""
    if not isinstance(threshold, dict) or set(threshold) != {
        "propertyName",
        "thresholdOperator",
        "thresholdValue",
    }:
        return gettext("must have exactly 'propertyName', 'thresholdOperator' and 'thresholdValue'")
    name, limit = threshold["thresholdOperator"], threshold["thresholdValue"]
    if not paths.is_path(threshold["propertyName"]):
        return gettext("needs a name or a path as its 'propertyName'")
    if name in RANGE_OPERATORS:
        is_range = isinstance(limit, list) and len(limit) == 2 and all(map(is_number, limit))
        if is_range and limit[0] <= limit[1]:
            return ""
        return gettext("needs two numbers, the lower first, as its 'thresholdValue'")
    if name not in list(SINGLE):
        return gettext("needs one of %s as its 'thresholdOperator'") % ", ".join([*SINGLE, *RANGE_OPERATORS])
    return "" if is_number(limit) else gettext("needs one number as its 'thresholdValue'")


def limits_of(threshold: Document) -> list[float]:
    limit = threshold["thresholdValue"]
    return [tidy(number) for number in (limit if isinstance(limit, list) else [limit])]


def in_words(threshold: Document, *, ranges: str) -> str:
    """The values that exceed it, such as "below 60 or above 100"."""
    limits = limits_of(threshold)
    words = COMPARISONS[ranges][threshold["thresholdOperator"]].words
    return str(words) % {"first": limits[0], "second": limits[-1]}


def check(threshold: Document, value: Any, *, ranges: str) -> Document:
    """A value that cannot be compared is never taken for a healthy one."""
    error = message = None
    facts = {"name": threshold["propertyName"], "value": value, "words": in_words(threshold, ranges=ranges)}
    if not is_number(value):
        error, message = "Invalid Value", gettext("'%(name)s' is missing or is not a number") % facts
    elif COMPARISONS[ranges][threshold["thresholdOperator"]].is_exceeded(value, threshold["thresholdValue"]):
        error, message = "Threshold Exceeded", gettext("'%(name)s' is %(value)s, which is %(words)s") % facts
    status = "KO" if error else "OK"
    return {"threshold": threshold, "value": value, "status": status, "error": error, "message": message}
