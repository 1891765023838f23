"""Reading text, documents, tables and logs as people save them."""
