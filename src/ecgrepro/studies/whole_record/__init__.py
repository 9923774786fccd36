"""The replication of Bassiouni et al., 2022, who classify one long strip from each record with a CNN."""
