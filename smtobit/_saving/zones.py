"""Time zones by name, since their objects differ between versions of pandas."""

from __future__ import annotations

import re
from datetime import timedelta, timezone, tzinfo

import pandas as pd


def find_zone(text: str) -> tzinfo | None:
    """The zone that prints as this text, which for dateutil's and pytz's is no name."""
    if match := re.fullmatch(r"tzfile\('(?:.*zoneinfo[/\\]+)?(.*)'\)", text):
        text = "dateutil/" + match[1]
    elif match := re.fullmatch(r"(?:tzoffset\(.*, (-?\d+)|pytz.FixedOffset\((-?\d+))\)", text):
        return timezone(timedelta(seconds=int(match[1] or 0), minutes=int(match[2] or 0)))
    try:
        return pd.Timestamp(0, tz="UTC" if text == "tzutc()" else text).tzinfo
    except (KeyError, ValueError, OSError):
        return None
