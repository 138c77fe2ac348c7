"""What the shared commands and each family's own are made of."""
