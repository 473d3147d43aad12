"""The CPU names that LLVM 22 knows, with the features by which lowering chooses its instruction sequences.

llvmlite can neither list CPUs nor tell a CPU's features, and LLVM aborts on some of the names that it is given.
"""

_SSE2 = ("sse2",)
_SSE41 = (*_SSE2, "sse4.1")
_SSE42 = (*_SSE41, "sse4.2")
_AVX = (*_SSE42, "avx")
_F16C = (*_AVX, "f16c")
_AVX2 = (*_F16C, "avx2")
_XEON_PHI = (*_AVX2, "avx512f")
_AVX512 = (*_XEON_PHI, "avx512bw", "avx512dq", "avx512vl")

_X86_64 = {
    _SSE2: """
        amdfam10 athlon-fx athlon64 athlon64-sse3 atom barcelona bonnell btver1 core2 core_2_duo_ssse3 generic k8
        k8-sse3 nocona opteron opteron-sse3 x86-64""",
    _SSE41: "core_2_duo_sse4_1 penryn",
    _SSE42: """
        atom_sse4_2 atom_sse4_2_movbe core_aes_pclmulqdq core_i7_sse4_2 corei7 goldmont goldmont-plus goldmont_plus
        nehalem silvermont slm tremont westmere x86-64-v2""",
    _AVX: "bdver1 core_2nd_gen_avx corei7-avx sandybridge",
    _F16C: "bdver2 bdver3 btver2 core-avx-i core_3rd_gen_avx ivybridge",
    _AVX2: """
        alderlake arrowlake arrowlake-s arrowlake_s bdver4 broadwell clearwaterforest core-avx2 core_4th_gen_avx
        core_4th_gen_avx_tsx core_5th_gen_avx core_5th_gen_avx_tsx gracemont grandridge haswell lunarlake meteorlake
        pantherlake raptorlake sierraforest skylake wildcatlake x86-64-v3 znver1 znver2 znver3""",
    _XEON_PHI: "knl knm mic_avx512",
    _AVX512: """
        cannonlake cascadelake cooperlake diamondrapids emeraldrapids graniterapids graniterapids-d graniterapids_d
        icelake-client icelake-server icelake_client icelake_server novalake rocketlake sapphirerapids skx
        skylake-avx512 skylake_avx512 tigerlake x86-64-v4 znver4 znver5""",
}

_AARCH64 = """
    a64fx ampere1 ampere1a ampere1b ampere1c apple-a10 apple-a11 apple-a12 apple-a13 apple-a14 apple-a15 apple-a16
    apple-a17 apple-a18 apple-a19 apple-a7 apple-a8 apple-a9 apple-m1 apple-m2 apple-m3 apple-m4 apple-m5 apple-s10
    apple-s4 apple-s5 apple-s6 apple-s7 apple-s8 apple-s9 c1-nano c1-premium c1-pro c1-ultra carmel cobalt-100
    cortex-a320 cortex-a34 cortex-a35 cortex-a510 cortex-a520 cortex-a520ae cortex-a53 cortex-a55 cortex-a57
    cortex-a65 cortex-a65ae cortex-a710 cortex-a715 cortex-a72 cortex-a720 cortex-a720ae cortex-a725 cortex-a73
    cortex-a75 cortex-a76 cortex-a76ae cortex-a77 cortex-a78 cortex-a78ae cortex-a78c cortex-r82 cortex-r82ae
    cortex-x1 cortex-x1c cortex-x2 cortex-x3 cortex-x4 cortex-x925 cyclone exynos-m3 exynos-m4 exynos-m5 falkor
    fujitsu-monaka gb10 generic grace kryo neoverse-512tvb neoverse-e1 neoverse-n1 neoverse-n2 neoverse-n3
    neoverse-v1 neoverse-v2 neoverse-v3 neoverse-v3ae olympus oryon-1 saphira thunderx thunderx2t99 thunderx3t110
    thunderxt81 thunderxt83 thunderxt88 tsv110"""

_X86_32 = """
    athlon athlon-4 athlon-mp athlon-tbird athlon-xp c3 c3-2 geode i386 i486 i586 i686 k6 k6-2 k6-3 lakemont pentium
    pentium-m pentium-mmx pentium2 pentium3 pentium3m pentium4 pentium4m pentium_4 pentium_4_sse3 pentium_ii
    pentium_iii pentium_iii_no_xmm_regs pentium_m pentium_mmx pentium_pro pentiumpro prescott winchip-c6 winchip2
    yonah"""

# Architecture, then CPU name. No other feature may decide a sequence without being added here.
CPU_FEATURES: dict[str, dict[str, tuple[str, ...]]] = {
    "x86_64": {name: features for features, names in _X86_64.items() for name in names.split()},
    "aarch64": dict.fromkeys(_AARCH64.split(), ("neon",)),
}
BASELINE_CPUS = {"x86_64": "x86-64", "aarch64": "generic"}
ONLY_32_BIT = frozenset(_X86_32.split())

# What every CPU of an architecture has, whatever it reports: its calling convention needs them.
BASELINE_FEATURES = {"x86_64": ("64bit", "cmov", "cx8", "sse", "sse2"), "aarch64": ("fp-armv8", "neon")}

# For each feature that a host may report, those that need it directly. LLVM turns a feature on with any that needs it.
NEEDED_BY = {
    "x86_64": {
        "sse3": "ssse3 sse4a",
        "ssse3": "sse4.1",
        "sse4.1": "sse4.2",
        "sse4.2": "avx",
        "sse4a": "fma4",
        "fma4": "xop",
        "xsave": "avx xsavec xsaveopt xsaves",  # without it, the system cannot save AVX's registers
        "avx": "avx2 f16c fma fma4 sm3 vpclmulqdq",
        "avx2": "avx512f avxifma avxneconvert avxvnni avxvnniint16 avxvnniint8 sha512 sm4 vaes",
        "f16c": "avx512f",
        "fma": "avx512f",
        "aes": "vaes",
        "pclmul": "vpclmulqdq",
        "kl": "widekl",
        "avx512f": "avx512bw avx512cd avx512dq avx512ifma avx512vl avx512vnni avx512vp2intersect avx512vpopcntdq",
        # LLVM aborts on some mixtures of these that no CPU has, so AVX-512 needs all that `x86-64-v4` has of it.
        "avx512bw": "avx512f avx512bf16 avx512bitalg avx512fp16 avx512vbmi avx512vbmi2",
        **dict.fromkeys(("avx512cd", "avx512dq", "avx512vl"), "avx512f"),
        **dict.fromkeys(("avx512bf16", "avx512bitalg", "avx512fp16", "avx512ifma", "avx512vbmi"), "avx10.1"),
        **dict.fromkeys(("avx512vbmi2", "avx512vnni", "avx512vpopcntdq"), "avx10.1"),
        "avx10.1": "avx10.2",
        "amx-tile": "amx-avx512 amx-bf16 amx-complex amx-fp16 amx-fp8 amx-int8 amx-movrs amx-tf32",
    },
    "aarch64": {"fullfp16": "sve", "sve": "sve2", "aes": "crypto", "sha2": "crypto sha3"},
}
