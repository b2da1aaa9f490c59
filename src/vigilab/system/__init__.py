"""What vigilab needs of the computer: files, the console, processes, memory, the scheduler."""
