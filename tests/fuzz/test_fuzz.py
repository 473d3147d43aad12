"""A quick run of scripts/fuzz."""

import os

import pytest

from fuzz import campaign


def test_every_input_ends_in_code_or_a_diagnostic():
    endings, failures = campaign.run(campaign.corpus(), seed=1, count=2000)
    assert not failures
    assert endings["compiled"] > 200 and len(endings) > 20


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("fault", "kind"), [(lambda: 1 // 0, "ZeroDivisionError"), (os.abort, "death"), (spin, "hang")], ids=range(3)
)
def test_a_fault_in_the_compiler_is_caught(monkeypatch, fault, kind):
    monkeypatch.setattr(campaign, "compile_ir", lambda *_: fault())
    monkeypatch.setattr(campaign, "CPU_SECONDS", 0.3)
    endings, failures = campaign.run(["print(1);"], seed=1, count=12)
    assert endings.total() == 12 and not endings["compiled"]
    assert any(failure.kind.startswith(kind) for failure in failures)
