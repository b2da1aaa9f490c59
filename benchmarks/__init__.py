"""Speed and memory, each beside its reference. docs/speed.md has the method and the figures."""
