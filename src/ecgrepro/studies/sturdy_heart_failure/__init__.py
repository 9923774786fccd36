"""Our own study, which trains the shipped heart-failure model to depend less on the recording device."""
