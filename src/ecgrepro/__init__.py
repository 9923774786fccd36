"""Re-runs published ECG deep-learning papers. Research software, not a medical device."""
