"""Loading or generating a graph for its own sake, and perhaps saving it."""

from typing import Any, Unpack

from graphbc.analyses.run import Run, RunOptions
from graphbc.formats.graph_text import names_graph_file
from graphbc.graph.stored import save_graph


def convert(command: str, source: str, output: str | None, **options: Unpack[RunOptions]) -> dict[str, Any]:
    """Returns the summary."""
    if output is not None:
        names_graph_file(output)  # refuses a name that we cannot honour
    with Run(command, source, options) as run:
        run.load_on_leader()
        with run.team.together():
            if run.team.leads and output is not None:
                save_graph(run, run.whole, output)
        return {**run.summary(run.profile.gather(run.team), {}), "output": output}
