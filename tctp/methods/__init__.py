"""The solution methods. `registry` holds the table of their names."""
