title: Your own recordings
own: true
protocols:
  patient: Folds of subjects, pooled, so that everyone is tested once by a network that never met them.
