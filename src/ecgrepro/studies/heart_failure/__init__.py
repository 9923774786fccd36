"""The replication of Botros et al., 2022, who detect heart failure with a CNN and a CNN-SVM."""
