from ecgrepro import job

with job(snakemake):
    from ecgrepro import studies
    from ecgrepro.analysis.facts import read_facts
    from ecgrepro.models.rhythm.bundle import assemble
    from ecgrepro.studies.rhythm.track_record import track_record

    record = track_record(read_facts(snakemake.input.facts), studies.paper("rhythm"))
    assemble(snakemake.input, record, snakemake.output)
