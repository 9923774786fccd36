"""The live monitor: its signal sources, state, event log and web page."""
