"""Sleep staging from one EEG channel and stress detection from one ECG lead."""

__version__ = "0.1.0"
