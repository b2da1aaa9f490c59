"""Commands that maintainers run. They are not in the wheel."""
