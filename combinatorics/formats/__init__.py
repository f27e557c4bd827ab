"""Tables from files, and tables in notebooks."""
