"""Naming a machine to build for."""

import random

import pytest
from llvmlite import binding

from sprue.backend.codegen import compile_ir
from sprue.backend.cpus import CPU_FEATURES
from sprue.backend.errors import BuildError
from sprue.backend.targets import Target, host_target, resolve_target

X86, ARM = "x86_64-linux-gnu", "aarch64-linux-gnu"


@pytest.mark.parametrize(
    ("spelling", "triple", "cpu"),
    [
        (X86, "x86_64-unknown-linux-gnu", "x86-64"),
        ("x86_64-pc-linux-gnu", "x86_64-unknown-linux-gnu", "x86-64"),
        ("x86_64-redhat-linux", "x86_64-unknown-linux-gnu", "x86-64"),
        (ARM, "aarch64-unknown-linux-gnu", "generic"),
        ("aarch64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "generic"),
        ("arm64-linux-musl", "aarch64-unknown-linux-musl", "generic"),
    ],
)
def test_a_triple_alone_means_the_portable_baseline(spelling: str, triple: str, cpu: str) -> None:
    levels = ("x86-64-v3", "x86-64-v4") if cpu == "x86-64" else ()
    assert resolve_target(spelling, None) == Target(triple, cpu, newer_cpus=levels)


def test_native_is_this_cpu() -> None:
    assert {resolve_target(None, "native")} == {host_target()}
    assert resolve_target(None, None).machine.features <= host_target().machine.features


def test_native_is_refused_when_cross_building() -> None:
    with pytest.raises(BuildError, match="`native` means this"):
        resolve_target(ARM if host_target().architecture == "x86_64" else X86, "native")


@pytest.mark.parametrize(
    ("triple", "cpu", "message"),
    [
        (X86, "haswel", "did you mean `haswell`"),
        (X86, "x86_64_v3", "`x86-64-v3`"),
        (X86, "ZNVER4", "did you mean `znver4`"),
        (X86, "", "unknown x86_64 CPU"),
        (X86, "help", "unknown x86_64 CPU"),
        (X86, "pentium4", "32-bit"),
        (X86, "neoverse-n1", "is an aarch64 CPU"),
        (ARM, "neoverse_n1", "did you mean `neoverse-n1`"),
        ("arch64-linux-gnu", None, "did you mean `aarch64-linux-gnu`"),
        ("i686-linux-gnu", None, "unsupported target"),
        ("x86_64-linux-gnux32", None, "unsupported target"),
        ("aarch64-apple-darwin", None, "unsupported target"),
        ("", None, "unsupported target"),
    ],
)
def test_bad_names_are_explained(triple: str, cpu: str | None, message: str) -> None:
    with pytest.raises(BuildError, match=message):
        resolve_target(triple, cpu)


def test_listed_features_override_those_of_the_cpu() -> None:
    machine = Target("x86_64-unknown-linux-gnu", "haswell", "-avx2,+avx512f").machine
    assert machine.has("avx", "avx512f")
    assert not machine.has("avx2")


PROBES = """
define <8 x float> @floor(<8 x float> %x) {
  %r = call <8 x float> @llvm.floor(<8 x float> %x)
  ret <8 x float> %r
}
define float @widen(half %x) {
  %r = fpext half %x to float
  ret float %r
}
define <4 x i64> @shift(<4 x i64> %x, <4 x i64> %y) {
  %r = lshr <4 x i64> %x, %y
  ret <4 x i64> %r
}
define <8 x i64> @truncate(<8 x double> %x) {
  %r = fptosi <8 x double> %x to <8 x i64>
  ret <8 x i64> %r
}
"""
INSTRUCTIONS = {"sse4.1": b"roundps", "f16c": b"vcvtph2ps", "avx2": b"vpsrlvq", "avx512dq": b"vcvttpd2qq"}


def features_used(target: Target) -> set[str]:
    assembly = compile_ir(PROBES, target, 0, "asm").replace(b"vcvtsh2ss", b"vcvtph2ps")
    return {feature for feature, instruction in INSTRUCTIONS.items() if instruction in assembly}


def test_llvm_agrees_on_the_features_of_every_x86_cpu(capfd: pytest.CaptureFixture[str]) -> None:
    for cpu in CPU_FEATURES["x86_64"]:
        target = resolve_target(X86, cpu)
        assert features_used(target) == target.machine.features & INSTRUCTIONS.keys(), cpu
    assert capfd.readouterr().err == ""


def test_llvm_knows_every_aarch64_cpu(capfd: pytest.CaptureFixture[str]) -> None:
    for cpu in CPU_FEATURES["aarch64"]:
        assert b"frintm" in compile_ir(PROBES, resolve_target(ARM, cpu), 0, "asm"), cpu
    assert capfd.readouterr().err == ""


on_x86 = pytest.mark.skipif(host_target().architecture != "x86_64", reason="needs an x86-64 host")
EVERY_FEATURE = dict.fromkeys(binding.get_host_cpu_features(), True)


def faked_host(monkeypatch, cpu, reported):
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: cpu)
    monkeypatch.setattr(binding, "get_host_cpu_features", lambda: binding.FeatureMap(reported))
    return host_target.__wrapped__()


@on_x86
@pytest.mark.parametrize("cpu", ["znver4", "pentium4", "no-such-cpu", ""])
@pytest.mark.parametrize(
    ("hidden", "left"),
    [
        ("sse2", "sse4.1 f16c avx2 avx512dq"),
        ("64bit", "sse4.1 f16c avx2 avx512dq"),
        ("ssse3", ""),
        ("sse4.1", ""),
        ("sse4.2", "sse4.1"),
        ("xsave", "sse4.1"),
        ("avx", "sse4.1"),
        ("avx2", "sse4.1 f16c"),
        ("f16c", "sse4.1 avx2"),
        ("fma", "sse4.1 f16c avx2"),
        ("avx512f", "sse4.1 f16c avx2"),
        ("avx512vl", "sse4.1 f16c avx2"),
    ],
)
def test_a_hidden_feature_takes_with_it_those_that_need_it(monkeypatch, capfd, cpu, hidden, left):
    target = faked_host(monkeypatch, cpu, EVERY_FEATURE | {hidden: False})
    assert features_used(target) == target.machine.features & INSTRUCTIONS.keys() == set(left.split())
    assert capfd.readouterr().err == ""


@on_x86
def test_llvm_agrees_with_any_report_of_the_host(monkeypatch):
    chance = random.Random(0)
    reports = [{feature: True} for feature in EVERY_FEATURE]
    reports += [{feature: chance.random() < 0.9 for feature in EVERY_FEATURE} for _ in range(40)]
    for reported in reports:
        target = faked_host(monkeypatch, "x86-64", reported)
        assert features_used(target) == target.machine.features & INSTRUCTIONS.keys(), reported


def test_a_host_that_reports_nothing_gets_the_baseline(monkeypatch):
    def fail():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(binding, "get_host_cpu_features", fail)
    assert host_target.__wrapped__() == resolve_target(None, None)._replace(newer_cpus=())
