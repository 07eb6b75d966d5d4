"""What every stage is built on: compilation, records, ratings and the estimate."""
