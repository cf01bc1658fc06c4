"""Calendars, the decoding of dates, and the timeline on which a collection is fitted."""
