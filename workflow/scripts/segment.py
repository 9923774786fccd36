from ecgrepro import job

with job(snakemake):
    from ecgrepro.data.datasets.segment import segment
    from ecgrepro.specs import Segments

    segment(Segments.model_validate_json(snakemake.params.spec), snakemake.input.manifest, snakemake.output.dataset)
