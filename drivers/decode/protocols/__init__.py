"""One reader a protocol. Each tells a `StreamState` what its frames say."""
