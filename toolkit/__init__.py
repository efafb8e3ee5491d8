"""What every layer needs: messages, typed files, durable writes and the command-line frame."""
