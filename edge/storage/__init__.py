"""Looking after the card: space, compression, pruning, verifying and recovering."""
