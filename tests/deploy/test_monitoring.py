"""The alert rules and the dashboard, against Prometheus and a running gateway."""

import json
import re
from string import Template
from typing import get_args

import yaml
from prometheus_client import Counter, Gauge

from adapters.simulators.tags import iso15693
from gateway import metrics
from tests.support.cells import Cell
from tests.support.commands import ask
from tests.support.gateway import CHECKOUT
from tests.support.prometheus import FILES, Prometheus, promtool
from tests.support.readers import Traffic, pass_tags

DOCS = (CHECKOUT / "docs/reference/metrics.md").read_text()
TROUBLESHOOTING = (CHECKOUT / "docs/how-to/troubleshoot.md").read_text()
DASHBOARD = json.loads((CHECKOUT / "deploy/grafana/dashboards/rfid-gateway.json").read_text())
RULES = [
    rule
    for group in yaml.safe_load((FILES / "alerts.yml").read_text())["groups"]
    for rule in group["rules"]
]
GRAFANA_VARIABLES = {"__rate_interval": "1m", "__interval": "1m", "__range": "6h"}
# Every other query must give data for both makes.
ONE_MAKE = {
    "rfid_antenna_reads_total": "feig",
    "rfid_reader_noise_volts": "feig",
    "rfid_visitors_total": "feig",
    "rfid_reader_swr": "scemtec",
    "rfid_reader_temperature_celsius": "scemtec",
}


def judged(expression):
    """Each condition of an alert, giving 0 or 1 for every series instead of filtering."""
    # The gateway has not run for an hour, and an `or` within brackets divides no conditions.
    expression = expression.replace("[14d:1h]", "[1m:1s]")
    conditions = [""]
    for part in re.split(r"( (?:and|or|unless) (?:on \(.*?\) )?)", expression):
        closed = conditions[-1].count("(") == conditions[-1].count(")")
        if closed and re.match(" (and|or|unless) ", part):
            conditions.append("")
        else:
            conditions[-1] += part
    return [re.sub(r" (==|>=?|<=?) ", r" \1 bool ", condition) for condition in conditions]


def choices(prometheus, name, **chosen):
    """What Grafana offers for a variable."""
    [variable] = [each for each in DASHBOARD["templating"]["list"] if each["name"] == name]
    query = re.fullmatch(r"query_result\((.+)\)", variable["query"])[1]
    label = re.fullmatch(r'/(\w+)="\(\[\^"\]\+\)"/', variable["regex"])[1]
    return labelled(prometheus, Template(query).substitute(GRAFANA_VARIABLES | chosen), label)


def labelled(prometheus, query, label):
    found = prometheus.ask("query", query=query)["result"]
    return sorted({each["metric"][label] for each in found if label in each["metric"]})


def dashboard_queries(*, now_only=False, **chosen):
    """With `now_only`, not those of graphs, which show the past."""
    for panel in DASHBOARD["panels"]:
        targets = [each for each in panel.get("targets", []) if each.get("instant") or not now_only]
        for query in (target["expr"] for target in targets):
            if all(make == chosen["reader"] for name, make in ONE_MAKE.items() if name in query):
                yield Template(query).substitute(GRAFANA_VARIABLES | chosen)


def test_every_query_of_the_dashboard_and_the_rules_returns_data(
    gateway, readers, subscriber, own, tmp_path
):
    prometheus = own(Prometheus(tmp_path / "prometheus", gateway.http_port))
    prometheus.start()
    feig = readers.add(
        "feig", rssi=True, settings={"health_interval_s": 0.5, "people_counter": True}
    )
    feig.fit_people_counter()
    scemtec, _, table = Cell("scemtec", "buffered", keys={"health_interval_s": 0.5}).build()
    readers.attach("scemtec", scemtec, table | {"port": True})
    gateway.start()
    gateway.wait_until_ready()
    assert scemtec.present(iso15693(1))
    prometheus.wait_until_ready()
    prometheus.wait_until(lambda: prometheus.values("rfid_reader_up"), "the first scrape")

    [instance] = choices(prometheus, "gateway")
    names = choices(prometheus, "reader", gateway=instance)
    assert names == ["feig", "scemtec"]
    for name in names:
        assert ask(subscriber, name, "no_such_command")["error"]["code"] == "unknown_command"
    # A real loss, so that an alert fires.
    feig.fill([iso15693(number) for number in range(feig.buffer.size + 1)])

    empty = {query for name in names for query in dashboard_queries(gateway=instance, reader=name)}
    empty |= {query for rule in RULES for query in judged(rule["expr"])}

    def all_return_data():
        empty.difference_update([query for query in empty if prometheus.values(query)])
        return not empty

    with Traffic(feig, every_s=0.2):
        prometheus.wait_until(all_return_data, lambda: f"data from {empty}")
    [alert] = [each for each in prometheus.ask("alerts")["alerts"] if each["state"] == "firing"]
    assert alert["annotations"]["summary"] == "local lost events of feig: reader_overflow"
    promtool("check", "metrics", given=gateway.get("/metrics")[1])

    readers.unplug("feig")
    gateway.wait_for_metric("rfid_reader_up", equals=0, reader="feig")
    text = gateway.get("/metrics")[1]
    assert 'rfid_reader_noise_volts{reader="feig"}' not in text
    assert 'rfid_reader_last_read_timestamp_seconds{reader="feig"}' in text
    assert 'rfid_reader_swr{reader="scemtec"}' in text

    del gateway.config["readers"]["scemtec"]
    gateway.reload()
    prometheus.wait_until(lambda: len(prometheus.values("rfid_reader_up")) == 1, "the next scrape")
    showing = [
        query
        for query in dashboard_queries(now_only=True, gateway=instance, reader="scemtec")
        if "scemtec" in labelled(prometheus, query, "reader")
    ]
    assert showing == []
    assert choices(prometheus, "reader", gateway=instance) == ["feig"]
    gateway.kill()
    prometheus.wait_until(lambda: prometheus.values("up") == [0], "the gateway to be down")
    assert "feig" in choices(prometheus, "reader", gateway=instance)


def test_a_journal_full_of_kept_events_is_not_filling(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.configure(gateway={"max_journal_mb": 0.5})
    gateway.start()
    while not gateway.metric("rfid_journal_given_way_events_total"):
        subscriber.wait_for_tags(pass_tags(gate, 100))
    gateway.wait_for_metric("rfid_journal_pending_events", equals=0)
    used, room = (gateway.metric(f"rfid_journal_{name}_bytes") for name in ("used", "room"))
    assert used / (used + room) < 0.5
    assert gateway.metric("rfid_journal_ok") == 1


def test_the_rules_and_the_docs_know_the_kinds_of_problem():
    kinds = set(get_args(metrics.Problem))
    named = re.findall(r'gateway_problem{kind\W+([\w|]+)"', (FILES / "alerts.yml").read_text())
    assert set("|".join(named).split("|")) <= kinds
    assert [kind for kind in kinds if f"| `{kind}` |" not in TROUBLESHOOTING] == []


def test_each_alert_fires_when_it_should_and_only_then():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "alerts.test.yml", "alerts.days.test.yml")
    tested = re.findall(r'alertname="(\w+)"', (FILES / "alerts.test.yml").read_text())
    assert set(tested) == {rule["alert"] for rule in RULES}


def test_the_docs_explain_each_alert_and_say_what_its_rule_says_to_do():
    rows = re.findall(r"^\| `(Rfid\w+)` \| (\w+) \| .+ \| (.+) \|$", DOCS, re.MULTILINE)
    assert rows == [
        (rule["alert"], rule["labels"]["severity"], rule["annotations"]["action"]) for rule in RULES
    ]


def test_the_docs_list_every_metric():
    declared = {
        family.name + "_total" * (family.type == "counter")
        for family in metrics.REGISTRY.collect()
        if family.name.startswith("rfid_")
    }
    assert set(re.findall(r"^\| `(rfid_\w+)", DOCS, re.MULTILINE)) == declared


def test_the_docs_give_each_metric_its_labels():
    declared = {
        each.describe()[0].name: ",".join(each._labelnames)
        for each in metrics.REGISTRY._collector_to_names
        if isinstance(each, Counter | Gauge) and each._labelnames
    }
    rows = re.findall(r"^\| `(rfid_\w+?)(?:_total)?{(.+?)}`", DOCS, re.MULTILINE)
    assert dict(rows) == declared


def test_the_docs_list_every_route_but_those_of_the_live_page(gateway):
    gateway.start()
    routes = json.loads(gateway.get("/no-such-route")[1])["routes"]
    served = {route for route in routes if re.fullmatch(r"/\w+", route)} - {"/desk"}
    assert set(re.findall(r"^\| `(/\w+)`", DOCS, re.MULTILINE)) == served


def test_no_panel_covers_another():
    cells = [
        (x, y)
        for at in (panel["gridPos"] for panel in DASHBOARD["panels"])
        for x in range(at["x"], at["x"] + at["w"])
        for y in range(at["y"], at["y"] + at["h"])
    ]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) == 23
    assert len({panel["id"] for panel in DASHBOARD["panels"]}) == len(DASHBOARD["panels"])
