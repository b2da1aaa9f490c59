"""One file per architecture, shared layers, and the saved-model format."""
