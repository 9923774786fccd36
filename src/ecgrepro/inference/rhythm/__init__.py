"""The streaming pipeline of the default model, which classifies beats and detects rhythm episodes.

`Conditioner` filters and normalises the lead. `Scanner` detects beats and classifies each second as ECG, noise or
ventricular rhythm. `BeatTracker` computes each beat's features. `Labeller` drives these steps, classifies the beats and
detects the episodes. docs/studies/rhythm.md describes the method.
"""
