"""ECG signal processing: filters, resampling, windows, beat detection, quality checks, noise and scalograms."""
