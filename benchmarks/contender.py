"""A command that is timed as a whole process."""

import statistics
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Contender:
    name: str
    command: list[str]
    output: Path
    times: list[float] = field(default_factory=list)
    megabytes: float = 0

    def run(self) -> None:
        memory = self.output.with_suffix(".memory")
        self.output.unlink(missing_ok=True)
        start = time.perf_counter()
        subprocess.run(
            ["time", "-f", "%M", "-o", str(memory), *self.command], check=True, stdout=subprocess.DEVNULL
        )
        self.times.append(time.perf_counter() - start)
        self.megabytes = max(self.megabytes, int(memory.read_text()) / 1000)

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


def take_turns(contenders: list[Contender], runs: int) -> None:
    """A busy machine then slows them alike."""
    for _ in range(runs):
        for contender in contenders:
            contender.run()
