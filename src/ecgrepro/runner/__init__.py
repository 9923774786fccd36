"""Running the workflow: settings, the DAG's input functions, fingerprints, the result cache and job handling."""
