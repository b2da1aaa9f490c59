"""The one parser each of text encodings, separators, workbooks, numbers and clock times."""
