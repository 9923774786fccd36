"""The datasets, augmentation, networks and end-to-end test of the default model, which labels beats and rhythms."""
