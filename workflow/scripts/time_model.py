import os

from ecgrepro import job

# With AVX2 alone, oneDNN takes 200 times as long over a single window of arrhythmia, which would flatter LiteRT.
os.environ["TF_ENABLE_ONEDNN_OPTS"] = "0"

with job(snakemake):
    from ecgrepro.models.export.runtime_benchmark import compare_runtimes

    compare_runtimes(snakemake.input, snakemake.output.timings, **snakemake.params.options)
