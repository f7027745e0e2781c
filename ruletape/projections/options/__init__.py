"""What an options exchange adds to its series books: crosses, complex orders and CUBE."""
