"""Times both sides of a job in turn, and lays the results out as Markdown tables."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .service import Answer, Server

IDLE_SECONDS = 3
IDLE_ROUNDS = 3


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(duration: float) -> str:
    return f"{duration:.1f} ms" if duration < 100 else f"{duration:.0f} ms"


def timed(work: Callable[[], object]) -> float:
    """Milliseconds."""
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1000


@dataclass
class Bench:
    server: Server
    rounds: int
    only: str
    races: list[list[str]] = field(default_factory=list)
    headlines: list[list[str]] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)

    def wants(self, job: str) -> bool:
        return self.only.lower() in job.lower()

    def race(
        self,
        job: str,
        *,
        ours: Callable[[], Answer],
        peer: Callable[[], object],
        peer_name: str,
        stage: str = "whole",
        headline: str | None = None,
    ) -> None:
        """Adds a row with both medians, and ours after idling.

        `stage` is `whole`, the HTTP exchange, or a stage of `Server-Timing`. `headline` names the job in the README.
        """
        if not self.wants(job):
            return

        def our_time() -> float:
            return timed(ours) if stage == "whole" else ours().milliseconds[stage]

        _warm_up, *pairs = [(our_time(), timed(peer)) for _ in range(self.rounds + 1)]
        our_median, peer_median = (statistics.median(times) for times in zip(*pairs, strict=True))
        ratio = peer_median / our_median
        idle_times = []
        for _ in range(min(self.rounds, IDLE_ROUNDS)):
            time.sleep(IDLE_SECONDS)
            idle_times.append(our_time())
        our_cells = [milliseconds(our_median), milliseconds(statistics.median(idle_times))]
        self.races.append([job, stage, *our_cells, f"{peer_name}, {milliseconds(peer_median)}", f"**{ratio:.2f}x**"])
        if headline:
            self.headlines.append([headline, peer_name, f"{ratio:.1f}x"])

    def table(self, caption: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Adds a table of any other figures. The caption gives their method."""
        self.tables.append(f"{caption}\n\n{markdown_table(header, rows)}")

    def markdown(self) -> str:
        header = ["Job", "Timed", "Tonepress", "After idling", "Peer", "Ratio"]
        return "\n\n".join(([markdown_table(header, self.races)] if self.races else []) + self.tables)
