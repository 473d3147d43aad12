"""Flow to LLVM IR. The folders build on one another: abi, units, values, vectorise, bodies."""
