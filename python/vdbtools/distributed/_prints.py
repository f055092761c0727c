"""Prints whose layers are drawn in ranges."""

import itertools
import json
import os
from pathlib import Path
from typing import Any

from distributed import Client

from .._calls import ShapeLike
from .._job import Progress
from .._shape import PathName, output_name
from ._cluster import cluster_job
from ._share import Order


def slice(
    source: ShapeLike | list[ShapeLike],
    output: PathName,
    operator: str = "slice",
    *,
    client: Client | str | None = None,
    progress: Progress = None,
    **options: Any,
) -> dict[str, Any]:
    """Writes an operator's print, and returns the report.

    The workers draw and encode ranges of layers into files, which this process then joins.

    Args:
        source: The operator's input, or a list of them.
        output: A print file, or a folder with / at its end.
        operator: Any that makes a solid, such as lattice or branch.
        client: Any of Dask's, or a scheduler's address. With none, a local cluster runs for this call.
        progress: As for the operators.
        options: The operator's, with those for prints.
    """
    name = os.path.join(os.getcwd(), output_name(output))
    order = Order.of(operator, source if isinstance(source, list) else [source], options, name)
    with cluster_job(client, order, Path(name), progress) as shared:
        slabs = shared.work.slabs()
        # Each worker looks, so that all make their pass for loose fragments at the same time.
        first_lit = shared.run("start", "find_first_lit", [()] * shared.workers)[0]
        count = min(slabs, 6 * shared.workers)
        ranges = itertools.pairwise(slabs * i // count for i in range(count + 1))
        drawn = shared.run("layers", "draw", [(first, end, first_lit) for first, end in ranges])
        return json.loads(drawn[0]) | shared.report(shared.job.run(lambda: shared.work.assemble(first_lit)))
