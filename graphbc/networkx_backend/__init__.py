"""graphbc as a backend of NetworkX. NetworkX imports this file as it starts, so it must import nothing itself."""

FUNCTIONS = (
    "betweenness_centrality",
    "edge_betweenness_centrality",
    "betweenness_centrality_subset",
    "edge_betweenness_centrality_subset",
    "clustering",
    "average_clustering",
    "triangles",
    "transitivity",
    "closeness_centrality",
    "harmonic_centrality",
    "eccentricity",
    "diameter",
    "average_shortest_path_length",
    "global_efficiency",
)


def describe() -> dict[str, object]:
    """What NetworkX adds to the documentation of its functions."""
    threads = {"threads : int, optional": "The number of threads. By default, all cores that the process may use."}
    return {
        "backend_name": "graphbc",
        "project": "graphbc",
        "package": "graphbc",
        "short_summary": "Exact betweenness, closeness and clustering, compiled and on all cores.",
        "functions": {name: {"additional_parameters": threads} for name in FUNCTIONS},
    }
