"""An outside program as the model."""
