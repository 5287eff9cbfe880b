"""The command group, which answers a word that is no command with the one that was probably meant."""

import difflib
import os

import click

from graphbc.errors import quote

_OTHER_NAMES = {
    "brandes": "betweenness bc centrality betweenness_centrality edge-betweenness kadabra estimate",
    "closeness": "harmonic eccentricity diameter efficiency farness",
    "lcc": "clustering cluster triangles transitivity tc",
    "stcon": "distance distances path paths shortest-path connectivity connected reach bfs",
    "generate": "gen random rmat er erdos-renyi",
    "load": "read import convert",
    "show": "info view inspect summary top plot",
    "export": "csv save write dump",
    "bench": "benchmark sweep",
    "doctor": "check test diagnose",
    "plan": "predict",
    "tune": "calibrate",
    "--help": "help",
    "--version": "version",
}


class SuggestingGroup(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if word in self.commands or word.startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        meant = {name: command for command, names in _OTHER_NAMES.items() for name in names.split()}
        meant |= {command: command for command in self.commands}
        if close := difflib.get_close_matches(word.lower(), list(meant), 1, 0.7):
            hint = f"Did you mean `graphbc {meant[close[0]]}`?"
        elif os.path.exists(word) or set(word) & set("./:") or set(args) & self.commands.keys():
            hint = "The command comes first, as in `graphbc brandes GRAPH`."
        else:
            hint = f"It is unknown. The commands are {', '.join(self.commands)}."
        raise click.UsageError(f"No such command {quote(word)}. {hint}", ctx)
