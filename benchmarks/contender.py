"""A command that is timed as a whole process."""

import os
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
    plain_times: list[float] = field(default_factory=list)
    other_inputs: list[Path] = field(default_factory=list)  # That the command does not name.

    def run(self) -> None:
        memory = self.output.with_suffix(".memory")
        self.output.unlink(missing_ok=True)
        start = time.perf_counter()
        subprocess.run(
            ["time", "-f", "%M", "-o", str(memory), *self.command], check=True, stdout=subprocess.DEVNULL
        )
        self.times.append(time.perf_counter() - start)
        self.megabytes = max(self.megabytes, int(memory.read_text()) / 1000)
        self.plain_times.append(self.time_plain_files())

    def time_plain_files(self) -> float:
        """To read the files that the command names, and to write the output's bytes again."""
        inputs = [Path(word) for word in self.command[1:] if os.path.isfile(word)]
        written, copy = self.output.read_bytes(), self.output.with_suffix(".copy")
        room = bytearray(1 << 20)
        start = time.perf_counter()
        for path in {*inputs, *self.other_inputs} - {self.output}:
            with path.open("rb", buffering=0) as file:
                while file.readinto(room):
                    pass
        copy.write_bytes(written)
        seconds = time.perf_counter() - start
        copy.unlink()
        return seconds

    @property
    def file_share(self) -> float:
        return statistics.median(self.plain_times) / self.seconds

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


def take_turns(contenders: list[Contender], runs: int) -> None:
    """A busy machine then slows them alike."""
    for _ in range(runs):
        for contender in contenders:
            contender.run()
