"""What the satellites and the receiver say, as bytes."""
