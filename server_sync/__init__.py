"""The session bundle, the upload client and the receiving routes."""
