"""From an option chain as it was downloaded to clean quotes. Nothing here imports TensorFlow."""
