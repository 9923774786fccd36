"""Support for the Snakemake workflow: settings, input functions, fingerprints, the result cache and job handling."""
