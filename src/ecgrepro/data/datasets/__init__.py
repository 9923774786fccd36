"""The dataset file format, and the stages that make datasets of signal windows or images."""
