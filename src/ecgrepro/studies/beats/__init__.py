"""Our own study, which tests the default model's beat classifier on the inter-patient MIT-BIH benchmark."""
