"""The replication of Ozaltin and Yeniay, 2023, who classify wavelet scalograms with a CNN and a CNN-SVM."""
