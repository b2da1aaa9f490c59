"""`data=demo` and `data=demo_ecg`: simulated recordings, for demos and tests."""
