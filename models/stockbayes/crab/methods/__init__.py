"""The paper's own methods of estimation."""
