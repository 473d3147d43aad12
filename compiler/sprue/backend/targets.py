"""The machines that code can be built for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from sprue.backend.cpus import BASELINE_CPUS, BASELINE_FEATURES, CPU_FEATURES, NEEDED_BY, ONLY_32_BIT
from sprue.backend.errors import BuildError
from sprue.llvm.machine import Machine

_ARCHITECTURES = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
_VENDORS = ("unknown", "pc", "none", "redhat", "suse", "alpine", "amazon", "conda")
_C_LIBRARIES = ("gnu", "musl")
_X86_LEVELS = ("x86-64-v3", "x86-64-v4")
_USUAL_TRIPLES = ("x86_64-linux-gnu", "aarch64-linux-gnu")


class Target(NamedTuple):
    triple: str  # in full, such as "aarch64-unknown-linux-gnu"
    cpu: str
    features: str = ""  # changes to the CPU's own, as LLVM spells them: "+avx2,-avx512f"
    newer_cpus: tuple[str, ...] = ()  # for which hot loops are compiled as well, to be chosen at run time

    @property
    def architecture(self) -> str:
        return self.triple.partition("-")[0]

    @property
    def machine(self) -> Machine:
        implied = CPU_FEATURES[self.architecture].get(self.cpu, ())
        changes = self.features.split(",")
        added = {change[1:] for change in changes if change.startswith("+")}
        removed = {change[1:] for change in changes if change.startswith("-")}
        return Machine(self.architecture, frozenset(added.union(implied) - removed), self.cpu)

    @property
    def newer_machines(self) -> tuple[Machine, ...]:
        return tuple(self._replace(cpu=cpu).machine for cpu in self.newer_cpus)


class Linking(NamedTuple):
    """What `-l` and `-L` give."""

    libraries: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()


NO_LINKING = Linking()


@cache
def host_target() -> Target:
    """This CPU, with the features that it really has: a virtual machine may hide some that its name implies."""
    from llvmlite import binding

    baseline = _baseline(_host_triple())
    try:
        reported = binding.get_host_cpu_features()
    except RuntimeError:  # as without /proc on AArch64; the name alone cannot be trusted
        return baseline
    cpu = binding.get_host_cpu_name()
    is_known = cpu in CPU_FEATURES[baseline.architecture]  # a hypervisor may invent a model, or give a 32-bit one
    return Target(baseline.triple, cpu if is_known else baseline.cpu, _consistent(baseline.architecture, reported))


def _consistent(architecture: str, reported: Mapping[str, bool]) -> str:
    """A feature counts only if all that it needs do. LLVM would otherwise let the last in the list decide."""
    needed_by = {feature: users.split() for feature, users in NEEDED_BY[architecture].items()}
    baseline = BASELINE_FEATURES[architecture]
    absent = [feature for feature, is_there in reported.items() if not is_there and feature not in baseline]
    for feature in absent:
        absent += [user for user in needed_by.get(feature, ()) if user not in absent]
    present = {*baseline, *reported}.difference(absent)
    while needed := {each for each, users in needed_by.items() if each not in present and present.intersection(users)}:
        present |= needed
    return ",".join([*(f"+{each}" for each in sorted(present)), *(f"-{each}" for each in sorted(absent))])


def resolve_target(triple: str | None, cpu: str | None) -> Target:
    """The target that `--target` and `--cpu` name. By default, the portable baseline of this machine's kind."""
    target = _baseline(_host_triple() if triple is None else _full_triple(triple))
    architecture = target.architecture
    if cpu is None:
        # The choice takes inline assembly, and llvmlite can parse only that of its own machine.
        has_levels = architecture == "x86_64" == _baseline(_host_triple()).architecture
        return target._replace(newer_cpus=_X86_LEVELS) if has_levels else target
    if cpu == "native":
        host = host_target()
        if host.architecture != architecture:
            raise BuildError(
                f"the CPU `native` means this {host.architecture} machine, but the target is {architecture}; "
                "name a CPU, or leave it out for the portable baseline"
            )
        return host._replace(triple=target.triple)
    if cpu not in CPU_FEATURES[architecture]:
        raise BuildError(_explain_bad_cpu(cpu, architecture))
    return target._replace(cpu=cpu)


def _baseline(triple: str) -> Target:
    return Target(triple, BASELINE_CPUS[triple.partition("-")[0]])


@cache
def _host_triple() -> str:
    from llvmlite import binding

    return _full_triple(binding.get_process_triple())


def _full_triple(triple: str) -> str:
    architecture, *rest = triple.split("-")
    if rest and rest[0] in _VENDORS:
        del rest[0]
    if rest == ["linux"]:
        rest.append("gnu")
    if architecture in _ARCHITECTURES and len(rest) == 2 and rest[0] == "linux" and rest[1] in _C_LIBRARIES:
        return f"{_ARCHITECTURES[architecture]}-unknown-linux-{rest[1]}"
    message = f"unsupported target `{triple}`: Sprue builds for 64-bit Linux, as {' or '.join(_USUAL_TRIPLES)}"
    raise BuildError(message + _suggestion(triple, _USUAL_TRIPLES, 1))


def _explain_bad_cpu(cpu: str, architecture: str) -> str:
    if architecture == "x86_64" and cpu in ONLY_32_BIT:
        return f"`{cpu}` is a 32-bit CPU, and Sprue's targets are 64-bit; the oldest is `x86-64`"
    for other, names in CPU_FEATURES.items():
        if cpu in names:
            return f"`{cpu}` is an {other} CPU, but the target is {architecture}; use the target {other}-linux-gnu"
    suggestion = _suggestion(cpu, [*CPU_FEATURES[architecture], "native"], 3)
    examples = "x86-64-v3, skylake or znver4" if architecture == "x86_64" else "cortex-a72 or neoverse-n1"
    return f"unknown {architecture} CPU `{cpu}`" + (suggestion or f"; use a name of LLVM's, such as {examples}")


def _suggestion(name: str, known: Iterable[str], most: int) -> str:
    from difflib import get_close_matches

    close = get_close_matches(name.lower(), list(known), most)
    return f"; did you mean {' or '.join(f'`{each}`' for each in close)}?" if close else ""
