"""What every layer stands on: checks, periods, seeds, threads, and writing a file whole."""
