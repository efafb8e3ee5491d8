"""The office's jobs: `job` is the vocabulary, `store` keeps them, `edits` and `uploads` change them."""
