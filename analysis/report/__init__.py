"""Tables, and the report that holds them with the figures."""
