"""Export of trained networks as int8 LiteRT files, with their model cards, benchmarks and C source."""
