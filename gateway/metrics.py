"""Every metric, declared once. No label holds a tag id, and each has a bounded set of values."""

import time
from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from adapters.interface.commands.declaration import Code
from adapters.interface.reports import Fault, Measurement
from adapters.interface.settings import AISLES
from gateway import __version__, clock, events, history, stderr
from gateway.histogram import BulkHistogram

disable_created_metrics()  # type: ignore[no-untyped-call]
REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

LOSS_CAUSES = (
    "reader_overflow",
    "reader_restarted",
    "journal_full",
    "journal_damaged",
    "event_too_large",
    "buffer_wiped",
    "calls_refused",
    "not_listening",
    "line_damaged",
    "buffer_shared",
    "journal_restored",
    "visitors_uncounted",
)
Problem: TypeAlias = Literal[
    "volatile_journal",
    "no_subscribers",
    "duplicate_name",
    "round_trip",
    "subscription_refused",
    "history_refused",
]
# An antenna's number is a byte from the reader, and a wrong record layout makes it any byte.
MAX_ANTENNA = 32
_STARTED_AT = time.monotonic()
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_by_reader: list[Counter | Gauge] = []
_measured_at: dict[tuple[str, Measurement], float] = {}


def _counter(name: str, text: str, *labels: str) -> Counter:
    counter = Counter(f"rfid_{name}", text, labels, registry=REGISTRY)
    if "reader" in labels:
        _by_reader.append(counter)
    return counter


def _gauge(name: str, text: str, *labels: str) -> Gauge:
    gauge = Gauge(f"rfid_{name}", text, labels, registry=REGISTRY)
    if "reader" in labels:
        _by_reader.append(gauge)
    return gauge


def uptime_s() -> float:
    return time.monotonic() - _STARTED_AT


class _DroppedLines(Collector):
    """The log keeps this count, since it begins before the metrics and also serves `collect`."""

    def collect(self) -> Iterator[CounterMetricFamily]:
        text = "Lines that the log did not take."
        yield CounterMetricFamily("rfid_log_lines_dropped", text, stderr.QUEUE.dropped_lines)


REGISTRY.register(_DroppedLines())
_gauge("build_info", "The gateway's version.", "version").labels(__version__).set(1)
# process_start_time_seconds is wrong for good if the clock is set after the start, as on a Pi.
_gauge("uptime_seconds", "Time since the start.").set_function(uptime_s)
CONFIG_OK = _gauge("config_ok", "Whether the configuration was accepted when last read.")
CONFIG_OK.set(1)
PROBLEM = _gauge("gateway_problem", "Whether the gateway's status has this problem.", "kind")
CLOCK_SYNCED = _gauge("clock_synced", "Whether the host's clock is synchronised.")

_READER_INFO = _gauge("reader_info", "The reader's model and mode.", "reader", "model", "mode")
READER_UP = _gauge("reader_up", "Whether the reader is online.", "reader")
READER_READY = _gauge("reader_ready", "Whether it is online and can give reads.", "reader")
READER_PROBLEMS = _gauge("reader_problems", "Problems in the reader's status.", "reader")
READER_ALARM = _gauge("reader_alarm", "Whether an alarm is active.", "reader", "name")
_LAST_READ = _gauge(
    "reader_last_read_timestamp_seconds", "When the reader last delivered a read.", "reader"
)
FAULTS = _counter("reader_faults", "Faults on the reader's link.", "reader", "kind")
SCANS = _counter("homeassistant_scans", "Reads offered to Home Assistant.", "reader", "outcome")
RECONNECTS = _counter("reader_reconnects", "Times that the reader came back online.", "reader")
_MEASUREMENTS: dict[Measurement, Gauge] = {
    "buffer_records": _gauge("reader_buffer_records", "Records waiting in the reader.", "reader"),
    "buffer_capacity_records": _gauge(
        "reader_buffer_capacity_records", "Records that the reader can hold.", "reader"
    ),
    "buffer_fill_ratio": _gauge("reader_buffer_fill_ratio", "Its buffer's fill, 0 to 1.", "reader"),
    "noise_volts": _gauge("reader_noise_volts", "Mean noise at the antenna.", "reader"),
    "swr": _gauge("reader_swr", "The antenna's standing wave ratio.", "reader"),
    "temperature_celsius": _gauge("reader_temperature_celsius", "Its temperature.", "reader"),
}

EVENTS = _counter("events", "Events committed to the journal.", "reader", "type")
_ANTENNA_READS = _counter("antenna_reads", "Reads that name the antenna.", "reader", "antenna")
LOST = _counter(
    "events_lost", "Events lost. A loss of unknown size counts as one.", "reader", "cause"
)
FILTERED = _counter("reads_filtered", "Reads that a filter dropped.", "reader", "reason")
_VISITORS = _counter("visitors", "People who passed a gate.", "reader", "aisle", "direction")
SET_ASIDE = _counter("events_set_aside", "Events too large for the broker.", "reader")

COMMANDS = _counter("commands", "Commands over MQTT, by how they ended.", "reader", "outcome")
REPLIES_DROPPED = _counter("mqtt_replies_dropped", "Replies that never reached the broker.")

HISTORY_REQUESTS = _counter("history_requests", "Requests for history, by their end.", "outcome")
for _outcome in ("ok", *get_args(history.Code)):
    HISTORY_REQUESTS.labels(_outcome)
HISTORY_EVENTS = _counter("history_events", "Events in the answers to those requests.")

JOURNAL_OK = _gauge("journal_ok", "Whether the journal takes events.")
DURABLE = _gauge("journal_durable", "Whether the state folder will outlast a reboot.")
KEPT = _gauge("journal_kept_events", "Delivered events that are kept for history.")
GIVEN_WAY = _counter("journal_given_way_events", "Kept events deleted early, for lack of room.")
PENDING = _gauge("journal_pending_events", "Events that the broker has not accepted yet.")
OLDEST_AGE = _gauge("journal_oldest_pending_age_seconds", "How long the oldest has waited.")
USED = _gauge("journal_used_bytes", "What counts against the cap, without kept events.")
ROOM = _gauge("journal_room_bytes", "Room left within the cap and on the disk, with kept events.")
COMMIT = BulkHistogram(
    "rfid_journal_commit_seconds", "Duration of a commit with its sync.", _SECONDS
)
REGISTRY.register(COMMIT)

CONNECTED = _gauge("mqtt_connected", "Whether a broker is connected.")
CONNECTIONS = _counter("mqtt_connections", "Connections that a broker accepted.")
REFUSED = _counter("mqtt_refused", "Events that the broker refused, by attempt.", "reader")
UNHEARD = _counter("mqtt_unheard_events", "Events for which nobody had subscribed.", "reader")
DELIVERY = BulkHistogram(
    "rfid_delivery_seconds",
    "From receiving an event to the broker's acknowledgement.",
    (*_SECONDS, 60, 600, 3600),
)
REGISTRY.register(DELIVERY)


def add_reader(name: str, model: str, mode: str) -> None:
    """Also when a reload restarts it: its counters go on, and what it last said is void."""
    for gauge in (_READER_INFO, READER_ALARM):
        gauge.remove_by_labels({"reader": name})
    expire_measurements(name, 0)
    _READER_INFO.labels(name, model, mode).set(1)
    # A counter must be seen at zero, or `increase()` misses its first step.
    for event in events.TYPES:
        EVENTS.labels(name, event.__struct_config__.tag)
    for outcome in ("ok", "repeated", *get_args(Code)):
        COMMANDS.labels(name, outcome)
    for counter in (RECONNECTS, REFUSED, SET_ASIDE, UNHEARD):
        counter.labels(name)
    for kind in get_args(Fault):
        FAULTS.labels(name, kind)
    for reason in ("prefix", "signal", "repeat"):
        FILTERED.labels(name, reason)
    for cause in LOSS_CAUSES:
        LOST.labels(name, cause)


def add_people_counter(reader: str) -> None:
    """Its series must be seen at zero too. Other readers have none, as nobody counts there."""
    for aisle in range(1, AISLES + 1):
        count_visitors(reader, aisle, 0, 0)


def count_visitors(reader: str, aisle: int, came: int, left: int) -> None:
    _VISITORS.labels(reader, aisle, "in").inc(came)
    _VISITORS.labels(reader, aisle, "out").inc(left)


def note_read(reader: str) -> None:
    """The time follows when the clock is set, or the read's age would be off by that step."""
    at, epoch = time.time(), clock.epoch()
    _LAST_READ.labels(reader).set_function(lambda: at + round(clock.epoch() - epoch))


def losses() -> dict[str, dict[str, int]]:
    """By reader and cause, without the zeros."""
    found: dict[str, dict[str, int]] = {}
    for sample in (each for family in LOST.collect() for each in family.samples if each.value):
        found.setdefault(sample.labels["reader"], {})[sample.labels["cause"]] = int(sample.value)
    return found


def count_antenna(reader: str, port: int, reads: int) -> None:
    _ANTENNA_READS.labels(reader, port if port <= MAX_ANTENNA else "other").inc(reads)


def measure(reader: str, name: Measurement, value: float) -> None:
    _MEASUREMENTS[name].labels(reader).set(value)
    _measured_at[reader, name] = time.monotonic()


def expire_measurements(reader: str, max_age_s: float) -> None:
    """A gap in a graph is true; the last value drawn on for hours is not."""
    now = time.monotonic()
    for name, gauge in _MEASUREMENTS.items():
        if (at := _measured_at.get((reader, name))) is not None and now - at >= max_age_s:
            del _measured_at[reader, name]
            gauge.remove(reader)


def remove_reader(name: str) -> None:
    expire_measurements(name, 0)
    for metric in _by_reader:
        metric.remove_by_labels({"reader": name})
