"""Rule sets as data, and the plan or refusal for each conversion. Knows neither syntax nor LLVM."""
