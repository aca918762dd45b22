"""Prometheus metrics: the deployment's from the database, and this process's own requests."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from meetpass.jobs.figures import Figures

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._requests = Counter(
            "meetpass_http_requests",
            "Requests that this process answered.",
            ["method", "route", "status"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "meetpass_http_request_seconds",
            "How long this process took to answer, with any ?wait=.",
            ["route"],
            buckets=(0.005, 0.025, 0.1, 0.25, 1, 5, 30),
            registry=self._registry,
        )

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method if method in _METHODS else "other", route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self, figures: Figures | None) -> bytes:
        """The exposition. `figures` is `None` while the database is away."""
        return generate_latest(_Deployment(figures)) + generate_latest(self._registry)


@dataclass(frozen=True, slots=True)
class _Deployment:
    figures: Figures | None

    def collect(self) -> Iterator[Metric]:
        figures = self.figures
        yield GaugeMetricFamily("meetpass_database_up", "Whether the database answered.", figures is not None)
        if figures is None:
            return
        gauge, counter = GaugeMetricFamily, CounterMetricFamily
        yield _by(gauge, "jobs_queued", "Jobs that wait for a worker.", "queue", figures.queued)
        yield _by(gauge, "jobs_running", "Jobs that are being solved.", "queue", figures.running)
        yield _by(
            gauge,
            "oldest_queued_job_seconds",
            "The oldest waiting job's age.",
            "queue",
            figures.oldest_queued_s,
        )
        yield gauge(
            "meetpass_days_behind", "Days with reports that no plan answers yet.", figures.days_behind
        )
        yield gauge(
            "meetpass_day_behind_seconds",
            "How long the oldest such report has waited.",
            figures.longest_behind_s,
        )
        yield gauge("meetpass_days_stale", "Live days whose re-plan found no timetable.", figures.days_stale)
        yield gauge("meetpass_callbacks_pending", "Callbacks still to be made.", figures.callbacks_pending)
        yield counter("meetpass_jobs_submitted", "Jobs accepted.", figures.submitted)
        yield _by(counter, "jobs_ended", "Jobs that ended.", "status", figures.ended)
        yield _by(counter, "jobs_solved", "Jobs that succeeded.", "solve_status", figures.solved)
        yield counter("meetpass_job_retries", "Attempts that were lost and led to another.", figures.retries)
        yield _by(counter, "callbacks", "Calls made to callback URLs.", "outcome", figures.callbacks)
        yield _by(
            counter, "day_replans", "Re-plans of days that ran to their end.", "status", figures.replans
        )
        for name, meaning, histogram in (
            ("meetpass_job_wait_seconds", "From submission to the first attempt.", figures.wait_seconds),
            ("meetpass_solve_seconds", "The solver's time for jobs that succeeded.", figures.solve_seconds),
        ):
            yield HistogramMetricFamily(name, meaning, buckets=histogram.buckets, sum_value=histogram.sum)


def _by(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[str, float],
) -> Metric:
    family = kind(f"meetpass_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
