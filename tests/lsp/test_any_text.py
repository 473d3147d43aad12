"""No text makes a request fail, and none leaves anything behind."""

import gc
import random

from fuzz.mutate import Mutator
from sprue.conversions.rules import PERMISSIVE
from sprue.tools.lsp.loop_notes import cast_loops
from sprue.tools.lsp.workspace import Project
from support.requests import question_about, sweep
from support.tools import ROOT

CORPUS = [text for path in sorted((ROOT / "examples").glob("*.sprue")) if len(text := path.read_text("utf-8")) < 2_500]


def test_mutated_and_cut_programs():
    draw, answers = random.Random(0), 0
    for seed in range(30):
        text = Mutator(CORPUS, seed).input().decode(errors="surrogateescape")
        cut = draw.randint(0, len(text))
        answers += sweep(text[:cut] + text[cut + draw.choice((0, 1, 5, 1_000)) :], draw, places=3)
    assert answers > 300


def test_memory_does_not_grow_with_edits():
    template = """struct S{n}[T] {{ items: [{n}]T, fn unused(self): T {{ return self.items[0]; }} }}
    bitstruct B{n}: u8 {{ low: u8 : 3 }} let m{n} = Map[str, ?S{n}[f32]](); let x{n}: f32 = B{n}(1).low + {n} as i64;
    print(m{n}.len, x{n}.clamp(0, {n})); broken{n}(;"""
    project, sizes = Project(PERMISSIVE), []
    for stretch in (range(100, 104), range(104, 112)):
        for number in stretch:
            sweep(template.format(n=number), random.Random(0), places=4, project=project)
        gc.collect()
        gc.collect()
        sizes.append(len(gc.get_objects()))
    assert sizes[1] - sizes[0] < 8


def test_an_old_check_is_freed_without_the_collector():
    """No edit can interrupt a collection, so there must be little to collect."""
    functions = (f"fn f{n}(x: u8): f32 {{ let y = x + {n}; return y + f{n + 1}(y); }}\n" for n in range(100))
    text, project = "".join(functions) + "fn broken(x: ) { }\nprint(Map[str, u8]().len);", Project(PERMISSIVE)
    sweep(text, random.Random(0), places=1, project=project)
    gc.collect()
    gc.disable()
    try:
        sweep(text + " ", random.Random(0), places=1, project=project)
        assert not any(cast_loops(question_about(text, project).view.snapshot.analysis.program))
        question_about("", project)
        assert gc.collect() < 1500  # of some 20,000 objects
    finally:
        gc.enable()
