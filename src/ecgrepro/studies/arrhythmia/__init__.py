"""The replication of De Melo Ribeiro et al., 2022, who classify beats with a quantized residual network."""
