"""Making `brandes` take a given search, which small graphs would never get."""

from graphbc.analyses.betweenness.brandes import choice, direct
from graphbc.search import choice as shared_choice


def always_prepare(patch):
    """Reduce and renumber even a tiny graph."""
    patch.setattr(direct, "reach_little", lambda *_: False)


def force_search(patch, search):
    """With "wave", the search by tight arcs as on a deep graph. A search that cannot serve gives way to "single"."""
    costs = {"single": 1e15} | {"hierarchy": {}, "wave": {"tight": 1.0}}.get(search, {search: 1.0})
    always_prepare(patch)
    patch.setattr(shared_choice, "is_brief", lambda _, sources: not sources)
    patch.setattr(choice, "strip_costs", lambda *_: costs)
    patch.setattr(shared_choice, "may_contract", lambda *_: search in ("hierarchy", "wave"))
