import json

from ecgrepro import job

with job(snakemake):
    from ecgrepro.analysis.evidence.packing import pack

    pack(json.loads(snakemake.params.spec), snakemake.input, snakemake.output.piece)
