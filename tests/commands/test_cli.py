import csv
import io
import os
import pty
import resource
import shlex
import signal
import sys
from pathlib import Path

import h5py
import pytest

import graphbc
from graphbc_cli.main import graphbc as group
from launching import COMMAND, assert_refused, cli, cli_json, finish, run, start

LONG_RUN = [*COMMAND, "brandes", "rmat:scale=18", "-o", "long.h5"]


@pytest.fixture
def path_file():
    Path("path.txt").write_text("1 2\n2 3\n3 10\n")
    return "path.txt"


def test_run_show_and_export(path_file):
    done = cli("brandes", path_file)
    assert done.returncode == 0
    assert "4 vertices, 3 edges, undirected" in done.stdout
    assert cli("export", "path.brandes.h5").stdout == "vertex,betweenness\n1,0.0\n2,2.0\n3,2.0\n10,0.0\n"
    shown = cli_json("show", "path.brandes.h5", "--top", "1")
    assert shown["top"] == [{"vertex": 2, "betweenness": 2.0}]
    assert "peak memory" in cli("show", "path.brandes.h5", "--profile").stdout


def test_json_summary_and_file_layout(path_file):
    summary = cli_json("brandes", "-", "--threads", "3", "--seed", "4", stdin=Path(path_file).read_text())
    expected = {"command": "brandes", "vertices": 4, "edges": 3, "directed": False, "weighted": False, "ranks": 1}
    assert summary.items() >= {**expected, "threads": 3, "output": "stdin.brandes.h5", "bytes_sent": 0}.items()
    assert summary["seconds"]["total"] > summary["seconds"]["search"] > 0
    with h5py.File(summary["output"]) as file:
        assert (
            dict(file.attrs).items() >= {"format": "graphbc/result", "format_version": 1, "command": "brandes"}.items()
        )
        assert file["vertex"][:].tolist() == [1, 2, 3, 10]
        assert file["parameters"].attrs["seed"] == 4
        assert file["provenance"].attrs["fingerprint"] == graphbc.load(path_file).fingerprint
        assert "numba" in file["provenance/versions"].attrs
        assert file["profile/seconds"].shape == (1, len(file["profile/phase"]))
        assert file["profile"].attrs["teps"] > 0


def test_quiet_sources_and_python_prints_nothing(path_file, capfd):
    graphbc.brandes(path_file)
    assert capfd.readouterr() == ("", "")
    Path("sources.txt").write_text("\ufeffvertex\r\n1.0\r\n\r\n")
    done = cli("brandes", path_file, "--sources", "sources.txt", "--quiet")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert cli_json("show", "path.brandes.h5")["top"][0] == {"vertex": 2, "betweenness": 1.0}
    Path("sources.txt").write_text("1\n77\n")
    assert_refused(cli("brandes", path_file, "--sources", "sources.txt"), "sources.txt, line 2", "'77'")


@pytest.mark.parametrize(
    ("output", "cause"),
    [("no/where.h5", "folder does not exist"), (".", "a folder"), ("link", "an input"), ("/dev/null", "not a regular")],
)
def test_output_is_checked_before_the_input_is_read(output, cause):
    Path("bad.txt").write_text("1\n")
    Path("link").symlink_to("bad.txt")
    assert_refused(cli("brandes", "bad.txt", "-o", output), cause)


def test_save_never_replaces_the_input(path_file):
    with pytest.raises(graphbc.GraphbcError, match="an input"):
        graphbc.brandes(path_file).save(path_file)


def test_failed_write_leaves_the_older_file():
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    graphbc.brandes("rmat:scale=12", samples=1).save("old.h5")
    before = Path("old.h5").read_bytes()
    assert_refused(
        cli("brandes", "rmat:scale=12", "--samples", "2", "-o", "old.h5", preexec_fn=limit_file_size),
        "cannot write old.h5",
    )
    assert Path("old.h5").read_bytes() == before
    assert os.listdir() == ["old.h5"]


def test_log_gets_plain_lines_and_ctrl_c_stops_quietly():
    process = start(LONG_RUN)
    while "sources" not in (line := process.stderr.readline()) or "left" not in line:
        assert line
    assert "\x1b" not in line
    process.send_signal(signal.SIGINT)
    done = finish(process)
    assert done.returncode == 75
    assert "Traceback" not in done.stderr
    assert [name.rpartition(".")[2] for name in os.listdir()] == ["checkpoint"]


def test_terminal_gets_a_bar_and_its_cursor_back():
    ours, theirs = pty.openpty()
    process, seen = start(LONG_RUN, env={"TERM": "xterm"}, stderr=theirs), b""
    while b"left" not in seen or b"sources" not in seen:
        seen += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    finish(process)
    assert "━".encode() in seen
    assert b"\x1b[?25h" in os.read(ours, 1 << 16)


def commands(command, path=()):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


def test_every_help_has_an_example():
    for path, command in commands(group):
        assert " ".join(("graphbc", *path)) in command.help.partition("Example")[2]


def imported_by(*arguments):
    done = run([sys.executable, "-X", "importtime", *COMMAND[1:], *arguments])
    assert done.returncode == 0, done.stderr
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_commands_import_only_what_they_need(path_file):
    assert not imported_by("--help") & {"numba", "scipy", "h5py", "mpi4py", "numpy"}
    assert "mpi4py.MPI" not in imported_by("brandes", path_file)
    graphbc.load(path_file).save("graph.h5")
    for name in ("path.brandes.h5", "graph.h5"):
        assert not (imported_by("show", name) | imported_by("export", name)) & {"numba", "scipy"}


def test_first_run_says_that_it_compiles_and_a_damaged_cache_is_mended(tmp_path):
    code = "import logging, numpy; logging.basicConfig(level='INFO'); from graphbc.kernels.common.hashing import *; "
    command = [sys.executable, "-c", code + "random_words(numpy.uint64(1), numpy.arange(2))"]

    def compiles():
        done = run(command, env={"GRAPHBC_CACHE_DIR": str(tmp_path)})
        assert done.returncode == 0, done.stderr
        return "compiling" in done.stderr

    assert [compiles(), compiles()] == [True, False]
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    assert [compiles(), compiles()] == [True, False]


def test_labels_stay_text():
    labels = ["=1+1", "[bold]x[/bold]", "\x1b[31mred", "@cmd", "-5", 'say "hi", ok']
    graphbc.brandes(graphbc.Graph.from_edges(labels[:-1], labels[1:])).save("r.h5")
    shown = cli("show", "r.h5").stdout
    assert "[bold]x[/bold]" in shown
    assert "\x1b" not in shown
    guarded, raw = cli("export", "r.h5"), cli("export", "r.h5", "--raw-labels")
    assert [row[0] for row in csv.reader(io.StringIO(raw.stdout))][1:] == sorted(labels)
    assert {row[0] for row in csv.reader(io.StringIO(guarded.stdout))} >= {"'=1+1", "'@cmd", "-5"}
    assert "--raw-labels" in guarded.stderr
    assert not raw.stderr


def test_generate_load_and_export_into_head():
    made = cli_json(
        "generate", "rmat", "--scale", "14", "--weights", "1:9", "--directed", "--abc", "0.5,0.2,0.2", "-o", "g.h5"
    )
    assert made["fingerprint"] == graphbc.rmat(14, weights=(1, 9), directed=True, abc=(0.5, 0.2, 0.2)).fingerprint
    assert cli_json("load", "g.h5").items() >= {"command": "load", "edges": made["edges"], "output": None}.items()
    done = run(["bash", "-o", "pipefail", "-c", f"{shlex.join(COMMAND)} export g.h5 | head -n 1"])
    assert (done.returncode, done.stdout, done.stderr) == (0, "# graphbc edge list: directed, weighted\n", "")
    assert "isolated vertices" in cli("export", "g.h5", "-o", "g.txt.gz").stderr
    assert graphbc.load("g.txt.gz").edges == made["edges"]


@pytest.mark.parametrize(
    "arguments",
    [
        "generate er --vertices 3 --edges 4 -o g.h5",
        "generate rmat --scale 40 -o g.h5",
        "generate rmat --scale 4 -o g.graphml",
        "brandes rmat:scal=4",
        "brandes rmat:scale=4 --invert-weights --unweighted",
    ],
)
def test_wrong_usage_exits_2(arguments):
    assert_refused(cli(*arguments.split()), status=2)
    assert not os.listdir()
