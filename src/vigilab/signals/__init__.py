"""Files to recordings and labels; resampling and quality checks."""
