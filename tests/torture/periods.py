"""Whether a read that a reader without a copy has lost lies in the period of a `loss`."""

import math

# The simulators share a busy process, so a read may leave its reader this much after it was made.
SLACK_S = 0.5
# A reader that restarts loses what it had not sent yet.
UNSENT_S = 1
# A `loss` that damage has destroyed was a recent one.
RECENT_S = 60


def periods(station, events, clock, damages):
    """Each with its cause, on the monotonic clock."""
    found = [
        ("journal_damaged", damage.at - RECENT_S, damage.at)
        for damage in damages
        if station.name in damage.losses_of
    ]
    for loss in (e for e in events if e.type == "loss" and e.until and not e.overwritten):
        since = loss.since or (loss.until - UNSENT_S if loss.cause == "reader_restarted" else None)
        for shift in clock.shifts(loss.received):
            found.append((loss.cause, since + shift if since else -math.inf, loss.until + shift))
    return found


def cause_of(made_at, station, periods):
    """A period is in times of arrival, so a read that its line held up may be older."""
    due_at = made_at
    for start, end in station.line.hold_ups:
        if start - SLACK_S <= due_at < end:
            due_at = end
    fitting = (
        c for c, since, until in periods if since - SLACK_S <= due_at and made_at <= until + SLACK_S
    )
    return next(fitting, None)
