"""The replication of Jahmunah et al., 2021, who classify four conditions with a CNN and a GaborCNN."""
