"""How a data set stands, for an operator. Nothing is written to its output folder."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from pipeline.catalog.cron import next_time
from pipeline.running.published import Standing, is_report_current, state_of
from pipeline.running.request import Request
from pipeline.running.runs import last_failure, running_since, runs_of


def status_of(request: Request) -> dict[str, Any]:
    """Return the facts that `trendmap status --json` prints."""
    state, since, schedule = state_of(request), running_since(request), request.entry.schedule
    runs, failure = runs_of(request), last_failure(request)
    word = {Standing.current: "up to date", Standing.absent: "absent"}.get(state.standing, "stale")
    reasons = list(state.reasons)
    if state.standing is Standing.current and not is_report_current(request):
        word, reasons = "stale", ["The product is current, but its report is old or missing."]
    due = schedule and next_time(schedule.cron, schedule.timezone, datetime.now(UTC))
    return {
        "name": request.name,
        "state": "running" if since else word,
        "reasons": reasons,
        "product": None if state.standing is Standing.absent else str(request.product),
        "running_since": since,
        "last_run": asdict(runs[-1]) if runs else None,
        "last_failure": asdict(failure) if failure else None,
        "next_run": due.isoformat() if due else None,
    }
