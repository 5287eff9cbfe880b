"""No file is misread in silence: it is read right, or with a note, or refused. A clean file gets no note."""

import random
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

import graphbc
from graphbc.formats.text import opening
from launching import cli
from reading import edges_of, load

pytestmark = pytest.mark.usefixtures("flags_in_messages")

FILES = tomllib.loads((Path(__file__).parents[1] / "data" / "files.toml").read_text())


@pytest.mark.parametrize("name", FILES)
def test_file_as_people_have_it(name):
    case = FILES[name]
    Path(case["name"]).write_text(case["text"])
    done = cli("brandes", case["name"], *case.get("options", []), "-o", "out.h5", "--quiet")
    assert done.returncode == 0
    notes = [note for note in done.stderr.splitlines() if "whether it is directed" not in note]
    assert [case.get("note", "none expected") in note for note in notes] == [True] * ("note" in case)
    if "betweenness" in case:
        result = graphbc.load_result("out.h5")
        scores = dict(zip(map(str, result.vertex.tolist()), result.betweenness.tolist(), strict=True))
        assert scores == {label: Fraction(score) for label, score in case["betweenness"].items()}


PATH, NUMBERED = {("a", "b"), ("b", "c"), ("c", "d")}, {(10, 20), (20, 30), (30, 40)}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a pp b\nb pp c\nc pd d\n", PATH),
        ("a,inhibits,b\nb,binds,c\nc,inhibits,d\n", PATH),
        ("who;verb;whom;when\na;likes;b;1\nb;likes;c;2\nc;likes;d;3\n", PATH),
        ("likes a b\nlikes b c\nlikes c d\n", PATH),
        ("e1,a,b\ne2,b,c\ne3,c,d\n", PATH),
        ("2020-01-01,a,b\n2020-01-01,b,c\n2020-01-03,c,d\n", PATH),
        ("0.5 10 20\n0.25 20 30\n0.5 30 40\n0.5 30 40\n", NUMBERED),
        ("1600000000,a,b\n1600000007,b,c\n1600000007,c,d\n", PATH),
        ("osmid,u,v,length\n771,10,20,1.5\n93,20,30,2.5\n402,30,40,1.0\n", NUMBERED),
        (",Unnamed: 0.1,Unnamed: 0,x,y\n0,0,0,10,20\n1,1,1,20,30\n2,2,2,30,40\n", NUMBERED),
        ("0\t1\t2\na\tb\t1.5\nb\tc\t2\nc\td\t1\n", PATH),
        ("Gene,Partner\na,b\nb,c\nc,d\n", PATH),
        ("#id\tleft\tright\n7\ta\tb\n9\tb\tc\n4\tc\td\n", PATH),
        ("a -- b;\nb -- c;\nc -- d;\n", PATH),
        ("a<->b\nb<->c\nc<->d\n", PATH),
        ("[10, 20]\n[20, 30]\n[30, 40]\n".replace("[", "(").replace("]", "),"), NUMBERED),
        ("('a', 'b', {'weight': 1, 'x': 2})\n('b', 'c', {})\n('c', 'd', {})\n", PATH),
        ("(np.int64(10), np.int64(20))\n(np.int64(20), np.int64(30))\n(np.int64(30), np.int64(40))\n", NUMBERED),
        ("a: b\nb: a, c\nc: b, d\nd: c\n", PATH),
        ("b a c\nc d\n".replace(" ", ","), PATH),
        ("10 20\n20 10 30\n30 20 40\n40 30\n50\n", NUMBERED),
        ('source,target,note\r\na,b,"one\r\n""two"",\r\nx,y"\r\nb,c,\r\nc,d,"\r\n"\r\n', PATH),
        ("Los Angeles   New York\nNew York      Rome\n", {("Los Angeles", "New York"), ("New York", "Rome")}),
        ("% written by a script\n4 4 3\n2 1 1.0\n3 2 1.0\n4 3 1.0\n", {(1, 2), (2, 3), (3, 4)}),
        ("3 7 100\n1 2 2\n1 1 3\n2\n", {(1, 2), (2, 3)}),
        ("3 2 100\n5 2\n1 1 3\n2 2\n", {(1, 2), (2, 3)}),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", {(1, 2), (2, 3)}),
        ("% sym dynamic\n1 2 -1 9\n1 2 1 3\n3 1 1 4\n1 3 -1 5\n1 3 +1 6\n2 3 1 7\n", {(1, 3), (2, 3)}),
    ],
)
def test_clear_evidence_is_read_right_without_a_note(text, edges, caplog):
    assert edges_of(load(text, "g.graph" if " 100\n" in text else "g.txt")) == edges
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("New York -> Boston 3\nBoston -> Rome 1.5\n", {("New York", "Boston", 3), ("Boston", "Rome", 1.5)}),
        ("Room 1 --> Room 2: 4\nRoom 2 --> Hall: 2\n", {("Room 1", "Room 2", 4), ("Room 2", "Hall", 2)}),
        ("1<-2 3\n2<-3 4\n", {(2, 1, 3), (3, 2, 4)}),
        ("% asym\n1 2 1.5D+00\n2 3 25d-1\n", {(1, 2, 1.5), (2, 3, 2.5)}),
        ('# directed\n1,2,"1,200.5"\n2,3,"3,000"\n', {(1, 2, 1200.5), (2, 3, 3000)}),
        ("# directed\n1;2;1.200,5\n2;3;3.000\n3;4;0,5\n", {(1, 2, 1200.5), (2, 3, 3000), (3, 4, 0.5)}),
        ("# directed\n1;2;1 200,5\n2;3;7\n", {(1, 2, 1200.5), (2, 3, 7)}),
        ("# directed\n1,2,{'x': 'a, b', 'weight': 2}\n2,3,{'weight': np.float64(0.5)}\n", {(1, 2, 2), (2, 3, 0.5)}),
    ],
)
def test_arcs_and_their_weights(text, arcs, caplog):
    assert edges_of(load(text, weighted=True)) == arcs
    assert not caplog.text


def affiliations(count, columns):
    rng = random.Random(count)
    return "".join(",".join(column(rng, row) for column in columns) + "\n" for row in range(count))


def some(prefix, count):
    return lambda rng, _: f"{prefix}{rng.randrange(1, count)}"


def fraction(rng, _):
    return f"{rng.random():.3f}"


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2\n1 2 3\n2 0 1\n",
        "1 2 3\n2 3 1\n3 1 2\n",
        "1 2 1\n3 4 2\n5 6 3\n",
        "a b 1\nb c 2\nc a 3\n",
        "0,1\n1,2\n2,0\n",
        "0,1\n2,3\n",
        "a b  1.5\nb c  2.5\n",
        "a->b,c->d\nc->d,e->f\n",
        "ann,chess\nbob,chess\nann,choir\n",
        "P12345 Q99999\nP23456 Q88888\n",
        "b,a,kin\nc,a,kin\nd,a,work\ne,a,kin\n",
        "3 6 5 1621440326\n5 7 5 1404910352\n7 4 4 1789271783\n2 3 1 1118386210\n",
        "a,b,friend\nb,c,friend\nc,a,foe\n",
        "bob cy 4 1714114812\nbob cy 4 1521706972\ncy ann 2 1860621169\n",
        "#made by hand\na b\nb c\n",
        affiliations(200, [some("user", 40), some("film", 30), some("", 6)]),
        affiliations(200, [some("10", 40), some("", 30), some("", 6), some("1600", 9999)]),
        affiliations(200, [some("user", 40), some("team", 4)]),
        affiliations(200, [some("user", 40), some("team", 4), fraction]),
        affiliations(200, [some("drug", 40), some("gene", 50), some("lab", 3), some("lab", 3)]),
        affiliations(400, [some("v", 10**6), some("v", 10**6), fraction, some("kind", 4)]),
    ],
    ids=lambda text: repr(text[:30]),
)
def test_a_clean_edge_list_is_read_as_it_stands_without_a_note(text, caplog):
    assert load(text).fingerprint == load(text, columns="1,2", header=False).fingerprint
    assert not [record for record in caplog.records if "--directed" not in record.message]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("wer,wen\nAnn,Bob\nBob,Cy\n", "--header"),
        ("0,1\n10,20\n20,30\n", "--header"),
        ("source,target\na,b\nsource,target\nb,c\n", "repeated header"),
        ("%rain ana\nana ben\n", "'%rain ana' was taken for a comment"),
        ("1 2 7 9\n2 3 5 8\n3 4 6 7\n4 1 8 9\n", "--format matrix"),
        ("a b c\nb c d\nc d a\nd a b\n", "--format adjlist"),
        ("1,2,3\n2,3\n3,4\n", "--format adjlist"),
        ("hub 1 2 3\n1 2\n2 3\n", "--format adjlist"),
        ("1 pp 2\n2 pp 3\n3 pp 1\n", "--columns 1,2"),
        ("aspirin,treats,pain\nstatin,treats,fat\ninsulin,treats,sugar\nzinc,causes,nausea\n", "--columns 1,2"),
        ("0 0 1 2.5\n1 1 2 1.5\n2 0 2 0.5\n3 2 3 1.5\n4 3 0 2.5\n", "--columns 1,2"),
        ("0 0 1\n1 1 2\n2 0 2\n3 2 3\n4 3 0\n", "--columns 2,3"),
        ("103 GA GB\n117 GC GD\n183 GE GF\n190 GG GH\n", "--columns"),
        ("gene,target,source\na,b,db\nb,c,db\nc,a,lab\nd,a,db\n", "--columns 1,2"),
        ("city,lat,lon\nRome,41.9,12.5\nOslo,59.9,10.7\nBern,46.9,7.4\nKiev,50.4,30.5\n", "--columns"),
        ('a,"b\nc,d"\ne,a\n', "runs over several lines"),
        (",a,b,c\na,0,NA,1\nb,1,0,1\nc,1,1,0\n", "lacks a value"),
        ("0 0.3 1\n0.30000001 0 1\n1 1 0\n", "--undirected"),
        ("0 1\n1 2\n2 x\n3 4\n", "line 3: '2 x' has the label 'x'"),
        ("0 1\n1 2 3\n2 3\n", "line 2: '1 2 3' has 3 fields"),
        ("0 5 6\n1 6 7\n2 9 5\n3 5 7\n", "--columns 2,3"),
        ("# Nodes: 9 Edges: 9\n0 1\n", "cut off"),
        ("1;2;0,5\n2;1.000;3\n", "groups thousands"),
        ("a b\n#c d\n", "line 2: '#c d' was taken for a comment"),
    ],
)
def test_a_doubt_is_noted_with_its_remedy(text, option, caplog):
    load(text)
    assert option in caplog.text


def test_a_first_row_that_recurs_only_far_below_is_no_header(caplog):
    load("ann bob\n" + "".join(f"u{row} u{row + 1}\n" for row in range(400)) + "bob u7\n")
    assert not caplog.text


def test_line_breaks_in_quotes_across_blocks_keep_the_numbers_of_lines(monkeypatch):
    text = "source,target,note\n" + "".join(f'{row},{row + 1},"one\n2,9999,three"\n' for row in range(900))
    monkeypatch.setattr(opening, "BLOCK_BYTES", 997)
    assert edges_of(load(text)) == {(row, row + 1) for row in range(900)}
    with pytest.raises(graphbc.GraphbcError, match="line 1802: '5'"):
        load(text + "5\n")


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,2,?\nb,2,0,3\nc,5,3,0\n",
        ",a,b,c,d\na,0,2,7,1\nb,2,0,3 km,4\nc,7,3,0,2\nd,1,4,2,0\n",
        ",a,b,c\na,0,2,5\nb,2,0,3\nc,5,3,0\nTotal,7,5,8\n",
        ",a,b,c,Total\na,0,2,5,7\nb,2,0,3,5\nc,5,3,0,8\n",
        ",a,b,c\n,km,km,km\na,0,2,5\nb,2,0,3\nc,5,3,0\n",
        ",a,b,c,d\na,0,2,7,1\nb,2,0,3,4\nc,7,3,0,2\n",
        ",a,b,c,d\n,,-,-,-\na,0,2,7,1\nb,2,0,3,4\nc,7,3,0,2\nd,1,4,2,0\n",
        "a,b,c,\n0,2,5,a\n2,0,3,b\n5,3,0,c\n",
        ",A,B,C\na,0,2,5\nb,2,0,3\nc,5,3,0\n",
        "0 2 7 1\n2 0 x 4\n7 3 0 2\n1 4 2 0\n",
    ],
)
def test_a_flawed_matrix_is_refused_and_not_taken_for_an_edge_list(text):
    with pytest.raises(graphbc.GraphbcError, match=r"matrix|line \d"):
        load(text)
