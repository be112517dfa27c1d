"""Which series exist, and when."""

import time

import pytest

from gateway import metrics

READER = "metered"


@pytest.fixture(autouse=True)
def reader():
    metrics.add_reader(READER, "scemtec", "host")
    yield
    metrics.remove_reader(READER)


def series(name, label="reader"):
    return {
        sample.labels[label]: sample.value
        for family in metrics.REGISTRY.collect()
        for sample in family.samples
        if sample.name == name and sample.labels["reader"] == READER
    }


def test_rare_events_and_failed_commands_are_counted_from_zero():
    assert series("rfid_events_total", "type")["undecodable"] == 0
    assert series("rfid_commands_total", "outcome")["no_reply"] == 0


def test_a_reader_cannot_make_a_series_of_every_byte():
    for port in range(256):
        metrics.count_antenna(READER, port, 1)
    counts = series("rfid_antenna_reads_total", "antenna")
    assert counts == {str(port): 1 for port in range(33)} | {"other": 223}


def test_a_measurement_ends_when_it_is_too_old_and_returns_with_the_next():
    metrics.measure(READER, "swr", 1.2)
    metrics.expire_measurements(READER, 3600)
    assert series("rfid_reader_swr") == {READER: 1.2}
    metrics.expire_measurements(READER, 0)
    assert not series("rfid_reader_swr")
    metrics.measure(READER, "swr", 1.4)
    assert series("rfid_reader_swr") == {READER: 1.4}


def test_a_reader_that_a_reload_replaces_keeps_its_counts_and_not_its_alarms():
    metrics.RECONNECTS.labels(READER).inc()
    metrics.READER_ALARM.labels(READER, "eas").set(1)
    metrics.add_reader(READER, "feig-cpr", "host")
    assert series("rfid_reader_reconnects_total") == {READER: 1}
    assert series("rfid_reader_info", "model") == {"feig-cpr": 1}
    assert not series("rfid_reader_alarm")


def test_the_last_read_keeps_its_age_when_the_clock_is_set(monkeypatch):
    metrics.note_read(READER)
    [before], right = series("rfid_reader_last_read_timestamp_seconds").values(), time.time
    monkeypatch.setattr(time, "time", lambda: right() + 86_400)
    [after] = series("rfid_reader_last_read_timestamp_seconds").values()
    assert after - before == pytest.approx(86_400, abs=60)
