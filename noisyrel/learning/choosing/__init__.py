"""Where to run the model next."""
