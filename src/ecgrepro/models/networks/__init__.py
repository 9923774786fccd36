"""The studies' network architectures. Each builder takes the input shape and the number of classes."""
